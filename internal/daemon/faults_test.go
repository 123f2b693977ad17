package daemon

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/embedd/embedd/internal/engine/ports"
)

// TestEachCallFailsInTurn runs each scenario again and again, with one call failing: the first of
// a method, then the second and so on, each before and after it has its effect.
func TestEachCallFailsInTurn(t *testing.T) {
	const sideBySide = 20 // runs mostly wait
	mostCalls := int32(3)
	if testing.Short() {
		mostCalls = 1
	}
	for _, method := range fallibleMethods() {
		if !slices.ContainsFunc(scenarios, func(s scenario) bool { return slices.Contains(s.fails, method) }) {
			t.Errorf("no scenario fails %s", method)
		}
	}
	var runs sync.WaitGroup
	tokens := make(chan struct{}, sideBySide)
	for _, s := range scenarios {
		for _, method := range s.fails {
			for _, after := range []bool{false, true} {
				tokens <- struct{}{}
				runs.Go(func() {
					defer func() { <-tokens }()
					failInTurn(t, s, method, after, mostCalls)
				})
			}
		}
	}
	runs.Wait()
}

// failInTurn ends early at a call that the scenario does not make. It must make the first.
func failInTurn(t *testing.T, s scenario, method string, after bool, mostCalls int32) {
	for nth := int32(1); nth <= mostCalls; nth++ {
		f := &fault{method: method, nth: nth, after: after}
		name := fmt.Sprintf("%s/%s/call=%d,after=%t", s.name, method, nth, after)
		t.Run(name, func(t *testing.T) {
			tr := newTrial(t, f)
			s.play(tr)
			if nth == 1 {
				tr.await("the scenario never calls "+method, f.struck)
			}
			tr.check()
		})
		if s.costly || !f.struck() {
			return
		}
	}
}

// fallibleMethods lists the methods of the ports that return an error, if only through an iterator,
// and the functions that they return which do.
func fallibleMethods() (methods []string) {
	returnedFunctions := map[string]string{"Store.BeginRewrite": "finish"}
	for _, port := range []reflect.Type{
		reflect.TypeFor[ports.Store](), reflect.TypeFor[ports.Bus](), reflect.TypeFor[ports.SpaceReader](),
		reflect.TypeFor[ports.Announcer](), reflect.TypeFor[ports.Team](), reflect.TypeFor[ports.Bucket](),
	} {
		for method := range port.Methods() {
			name := port.Name() + "." + method.Name
			for result := range method.Type.Outs() {
				mentionsError := strings.Contains(result.String(), "error")
				isPlainFunction := result.Kind() == reflect.Func && result.Name() == ""
				switch {
				case mentionsError && isPlainFunction:
					methods = append(methods, name+"."+returnedFunctions[name])
				case mentionsError:
					methods = append(methods, name)
				}
			}
		}
	}
	return methods
}
