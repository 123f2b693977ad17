package service

import "time"

// Pace keeps the bulk readers of one space, together, from taking every processor. Each works in
// stretches, and waits for a token before the next. It is for one goroutine.
type Pace struct {
	tokens  chan struct{}
	holding *time.Timer
}

// longestStretch is how long a token is held. Work that takes longer goes on without one, so it
// delays the others no further.
const longestStretch = 20 * time.Millisecond

// Pace returns that of a new reader of a space.
func (s *Service) Pace(name string) *Pace { return &Pace{tokens: s.gateOf(name).stretches} }

// Begin waits until the next stretch may start.
func (p *Pace) Begin() {
	p.End()
	p.tokens <- struct{}{}
	p.holding = time.AfterFunc(longestStretch, func() { <-p.tokens })
}

// End must follow the last stretch, and come before any wait for a client.
func (p *Pace) End() {
	if p.holding != nil && p.holding.Stop() {
		<-p.tokens
	}
	p.holding = nil
}
