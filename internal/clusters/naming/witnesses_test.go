package naming

import "testing"

func TestWitnessesAttestWholeWordsInAnyScript(t *testing.T) {
	attrs := []string{`{"title":"Café in Canada","floor":3,"tags":["C++","A-1234567"]}`, `{"title":"机器学习入门"}`, `{"title":"deleted"}`}
	w := NewWitnesses([]int32{0, 1, 2}, func(node int32) (string, bool) { return attrs[node], node != 2 })
	for label, want := range map[string]bool{
		"cafe, Canada (2)": true, "floor 3: C++": true, "A-1234567": true, "机器学习": true,
		"Ada": false, "floor 4": false, "A-7654321": false, "深度学习": false, "Canada, deleted": false,
	} {
		if w.Attest(label) != want {
			t.Errorf("%q is attested: %t", label, !want)
		}
	}
}
