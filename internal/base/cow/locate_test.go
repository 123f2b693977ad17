package cow

import "testing"

func TestLocateGivesTheSameElementAsAt(t *testing.T) {
	var a Array[int]
	a.Grow(2*leafSize*branchSize + 1)
	for i := range int32(a.Len()) {
		if a.Locate(i) != a.At(i) {
			t.Fatalf("they differ at %d", i)
		}
	}
}
