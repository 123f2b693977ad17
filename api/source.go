package api

// SourceStatus says how far a source of the daemon's config is read.
type SourceStatus struct {
	Name     string `json:"name"`
	Subject  string `json:"subject"`
	Stream   string `json:"stream"`
	Seq      uint64 `json:"seq" doc:"The position in that stream up to which its messages are applied."`
	Lag      uint64 `json:"lag" doc:"Its messages that are not yet applied."`
	Messages uint64 `json:"messages" doc:"That were read."`
	Rejected uint64 `json:"rejected" doc:"Messages that did not fit, and events that the space refused."`
	Lost     uint64 `json:"lost" doc:"At most this many were deleted from the stream before they were read."`
	Error    string `json:"error,omitempty" doc:"Why the lag is not known."`
}

// SourceMessage names a message that a source has read.
type SourceMessage struct {
	Name    string `json:"name" doc:"Of the source."`
	Subject string `json:"subject"`
	Seq     uint64 `json:"seq" doc:"Its position in its own stream."`
}
