package api

// MaxNameBytes is the longest name that a user can give a cluster.
const MaxNameBytes = 256

// Cluster is a group of nodes that are linked mostly to each other, or a part of one. It keeps
// its id from version to version.
type Cluster struct {
	ID       int       `json:"id"`
	Name     string    `json:"name"`
	Named    bool      `json:"named,omitempty" doc:"Whether the name is the user's."`
	Size     int       `json:"size"`
	Center   []float32 `json:"center" doc:"A point of the map among its members."`
	Terms    []string  `json:"terms" doc:"What sets its members' attributes apart, the most telling first."`
	Examples []string  `json:"examples" doc:"The ids of typical members."`
	Since    uint64    `json:"since" doc:"Its first version."`
	From     int       `json:"from,omitempty" doc:"The cluster that it split from, unless it was born."`
	Added    int       `json:"added" doc:"Members that are new in this version."`
	Placed   int       `json:"placed,omitempty" doc:"Members that arrived after this version. They count toward size."`
	Parent   int       `json:"parent,omitempty" doc:"The cluster that it is a part of."`
	Parts    int       `json:"parts,omitempty" doc:"How many it has."`
	Ended    uint64    `json:"ended,omitempty" doc:"For a resting name, the first version without its cluster."`
	Within   int       `json:"within,omitempty" doc:"For a resting name, the cluster that its own has merged into."`
}

// ClustersRequest asks for a page of the clusters, or of the parts of one.
type ClustersRequest struct {
	Request
	Version uint64 `json:"version,omitempty" doc:"A kept snapshot; by default the live map."`
	Parent  int    `json:"parent,omitempty" doc:"List the parts of this cluster."`
	Resting bool   `json:"resting,omitempty" doc:"List instead the user's names that no cluster has now."`
	Cursor  string `json:"cursor,omitempty" doc:"The next of the page before."`
	Limit   int    `json:"limit,omitempty" doc:"By default 1,000. A page may be shorter."`
}

// ClustersReply has the largest first. Next is empty on the last page.
type ClustersReply struct {
	Reply
	Clusters []Cluster `json:"clusters"`
	Next     string    `json:"next"`
}

// ClusterChanges says how a snapshot's clusters differ from those of the version before.
type ClusterChanges struct {
	Count  int            `json:"count"`
	Born   []int          `json:"born" doc:"Clusters whose content is new."`
	Back   []int          `json:"back,omitempty" doc:"Clusters whose content had been gone. Most have the id that it had."`
	Gone   []int          `json:"gone" doc:"Clusters that have ended, but for those that merged."`
	Merged []ClusterMerge `json:"merged"`
	Split  []ClusterSplit `json:"split"`
	// Surging is no change of the clusters, and so also comes with a local snapshot.
	Surging []int          `json:"surging,omitempty" doc:"Clusters whose arrivals have just risen far above their usual share. One surge is announced once."`
	Names   map[int]string `json:"names,omitempty" doc:"The names of up to 50 of these clusters, by id."`
}

// ClusterMerge says that some clusters became one, which is among them.
type ClusterMerge struct {
	From []int `json:"from"`
	Into int   `json:"into"`
}

// ClusterSplit says that a cluster became several. The largest keeps its id.
type ClusterSplit struct {
	From int   `json:"from"`
	Into []int `json:"into"`
}
