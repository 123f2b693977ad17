package device

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/bits"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// Defines are the integer macros of a program. Each set of values is compiled once, so they should vary little.
type Defines map[string]int

// Program is a source in OpenCL C 1.2, compiled for a session. Besides its Defines the source may use:
//
//	GROUP     the work items in a group: a power of two, which may be as small as 1
//	GROUP_ID  the number of the item's group; get_group_id and get_num_groups start anew in each part of a launch
type Program struct {
	Group int // GROUP

	session *Session
	kernels map[string]Handle
}

// usualGroup suits the cards of all makers.
const usualGroup = 128

var kernelName = regexp.MustCompile(`(?m)^(?:__)?kernel\s+void\s+(\w+)`)

// Program compiles a source, unless the device has done so before. GROUP is the largest power of two with which all
// its kernels can run, up to 128 or to what defines has under that name.
func (s *Session) Program(source string, defines Defines) *Program {
	p := &Program{session: s, Group: usualGroup, kernels: map[string]Handle{}}
	var head strings.Builder
	for _, name := range slices.Sorted(maps.Keys(defines)) {
		if name == "GROUP" {
			p.Group = defines[name]
		} else {
			fmt.Fprintf(&head, "#define %s %d\n", name, defines[name])
		}
	}
	for p.Group = 1 << (bits.Len(uint(min(p.Group, s.LargestGroup))) - 1); s.Err() == nil; p.Group /= 2 {
		if p.load(fmt.Sprintf("%s#define GROUP %d\n#define GROUP_ID ((int)(get_global_id(0) / GROUP))\n#line 1\n%s", &head, p.Group, source)) {
			break
		}
		if p.Group == 1 {
			s.fail(errors.New("a kernel needs more local memory than the device has"))
			break
		}
	}
	return p
}

// load reports false if the group is too large for a kernel.
func (p *Program) load(source string) bool {
	s := p.session
	build, _ := s.device.programs.LoadOrStore(source, sync.OnceValues(func() (Handle, error) { return s.driver.Build(source) }))
	program, err := build.(func() (Handle, error))()
	if err != nil {
		s.device.programs.Delete(source) // the cause may pass
		s.fail(err)
		return true
	}
	for _, match := range kernelName.FindAllStringSubmatch(source, -1) {
		kernel, group, err := s.driver.Kernel(program, match[1])
		if err != nil {
			s.fail(err)
			return true
		}
		if p.kernels[match[1]], s.kernels = kernel, append(s.kernels, kernel); group < p.Group {
			return false
		}
	}
	return true
}

// Run launches a kernel on some work items, and on as many more as fill the last group. It does not wait for them.
//
// cost is about the operations of one item, where a read from a random address counts as 30. By it the launch is cut
// into parts that no watchdog ends. An item cannot be cut, so none should cost more than a few million.
//
// An argument is a buffer, an int, int32 or bool (int in the kernel), a uint32, a uint64, or a float32 or float64 (float).
func (p *Program) Run(name string, items int, cost float64, args ...any) {
	s := p.session
	if s.Err() != nil {
		return
	}
	kernel, ok := p.kernels[name]
	if !ok {
		panic("device: no kernel is called " + name)
	}
	encoded := make([][]byte, len(args))
	for k, arg := range args {
		encoded[k] = s.encode(arg)
	}
	groups, groupCost := (items+p.Group-1)/p.Group, max(cost, 1)*float64(p.Group)
	if groups*p.Group > math.MaxInt32 {
		s.fail(fmt.Errorf("%w: %d work items are too many", ErrMemory, items))
	}
	perPart := max(s.Units, int(s.LaunchCost/groupCost)) // fewer groups than units would take no less time
	for first := 0; first < groups && s.Err() == nil; first += perPart {
		part := min(perPart, groups-first)
		s.fail(s.driver.Launch(s.queue, kernel, encoded, first*p.Group, part*p.Group, p.Group))
		// A short queue lets a solve be cancelled, and keeps its progress true.
		if s.queued += float64(part) * groupCost; s.queued > 4*s.LaunchCost {
			s.Finish()
		}
	}
}

func (s *Session) encode(arg any) []byte {
	order := binary.NativeEndian
	switch v := arg.(type) {
	case interface{ argument() Handle }:
		if bits.UintSize == 32 {
			return order.AppendUint32(nil, uint32(v.argument()))
		}
		return order.AppendUint64(nil, uint64(v.argument()))
	case int:
		if v != int(int32(v)) {
			s.fail(fmt.Errorf("%w: %d is too large for a kernel", ErrMemory, v))
		}
		return order.AppendUint32(nil, uint32(v))
	case bool:
		if v {
			return s.encode(1)
		}
		return s.encode(0)
	case int32:
		return order.AppendUint32(nil, uint32(v))
	case uint32:
		return order.AppendUint32(nil, v)
	case uint64:
		return order.AppendUint64(nil, v)
	case float32:
		return order.AppendUint32(nil, math.Float32bits(v))
	case float64:
		return order.AppendUint32(nil, math.Float32bits(float32(v)))
	}
	panic(fmt.Sprintf("device: a kernel takes no %T", arg))
}

// Precompile opens the device and compiles a program in the background, if the device takes that work, so that the CPU
// can prepare it meanwhile. It reports no failure, since Try will meet the same.
func Precompile(ctx context.Context, work Work, source string, defines Defines) (wait func()) {
	var compiling sync.WaitGroup
	if d := userOf(ctx).device; d != nil {
		compiling.Go(func() {
			if Takes(ctx, work) {
				_ = d.session(ctx, func(s *Session) error { s.Program(source, defines); return nil })
			}
		})
	}
	return compiling.Wait
}
