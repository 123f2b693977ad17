package main

import (
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestChangesOfClustersAreToldInWords(t *testing.T) {
	got := clusterNews(&api.ClusterChanges{
		Born: []int{40}, Gone: []int{2}, Merged: []api.ClusterMerge{{From: []int{3, 9}, Into: 3}}, Split: []api.ClusterSplit{{From: 5, Into: []int{5, 41}}},
		Surging: []int{3}, Names: map[int]string{40: "fonts", 3: "jazz", 9: "blues", 41: "go"},
	})
	want := []string{"cluster 3 (jazz) is surging", "clusters 3 (jazz) and 9 (blues) merged into 3", "cluster 5 split into 5 and 41 (go)", "cluster 2 is gone", "cluster 40 (fonts) was born"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
