package main

import (
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/gotypes"
)

// A register stands for a machine register, which end chooses.
type register struct {
	isVector    bool
	first, last int // the lines between which it holds a value
	number      int
}

// A vector holds four float32 values or 16 bytes, and an integer a count or a pointer.
type (
	vector  struct{ *register }
	integer struct{ *register }
)

// String gives the bare number, since a vector is spelt V1.S4, F1 or 1 by turns.
func (v vector) String() string  { return fmt.Sprint(v.number) }
func (i integer) String() string { return fmt.Sprint("R", i.number) }

// A line is formatted once its registers have their numbers.
type line struct {
	format   string
	operands []any
}

// kernel is the function being written.
var kernel struct {
	name      string
	signature *gotypes.Signature
	prologue  []line // fills the constants, outside all loops
	lines     []line
	registers []*register
	constants map[uint32]vector
	labels    int
}

// These collect the parts of the two files.
var declarations, macros, assembly strings.Builder

// begin starts a function whose pointer arguments do not escape.
func begin(name, signature string) {
	parsed, err := gotypes.ParseSignature(signature)
	if err != nil {
		log.Fatal(err)
	}
	kernel.name, kernel.signature = name, parsed
	kernel.prologue, kernel.lines, kernel.registers = nil, nil, nil
	kernel.constants, kernel.labels = map[uint32]vector{}, 0
	fmt.Fprintf(&declarations, "\n//go:noescape\nfunc %s%s\n", name, strings.TrimPrefix(signature, "func"))
}

// end finishes the function.
func end() {
	emit("RET")
	allocate()
	fmt.Fprintf(&assembly, "\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", kernel.name, kernel.signature.Bytes())
	for _, l := range slices.Concat(kernel.prologue, kernel.lines) {
		text := fmt.Sprintf(l.format, l.operands...)
		if !strings.HasSuffix(text, ":") {
			text = "\t" + text
		}
		fmt.Fprintln(&assembly, text)
	}
}

// newRegister returns a register that is in use from the next line on.
func newRegister(isVector bool) *register {
	r := &register{isVector: isVector, first: len(kernel.lines), last: len(kernel.lines)}
	kernel.registers = append(kernel.registers, r)
	return r
}

func newVector() vector   { return vector{newRegister(true)} }
func newInteger() integer { return integer{newRegister(false)} }

// user is an operand that consists of registers.
type user interface{ usedAt(line int) }

func (r *register) usedAt(line int) { r.last = line }

// emit adds a line of Go assembly.
func emit(format string, operands ...any) {
	for _, operand := range operands {
		if u, ok := operand.(user); ok {
			u.usedAt(len(kernel.lines))
		}
	}
	kernel.lines = append(kernel.lines, line{format, operands})
}

// allocate gives each register the lowest number that is free while it is in use.
func allocate() {
	// R16 to R18 belong to the linker and the platform, and those from R26 on to Go.
	integers := []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 19, 20, 21, 22, 23, 24, 25}
	var vectors []int
	for number := range 32 {
		vectors = append(vectors, number)
	}
	slices.SortStableFunc(kernel.registers, func(a, b *register) int { return a.first - b.first })
	for k, r := range kernel.registers {
		free := slices.Clone(integers)
		if r.isVector {
			free = slices.Clone(vectors)
		}
		for _, earlier := range kernel.registers[:k] {
			if earlier.isVector == r.isVector && earlier.last >= r.first {
				free = slices.DeleteFunc(free, func(number int) bool { return number == earlier.number })
			}
		}
		if len(free) == 0 {
			log.Fatalf("%s needs too many registers", kernel.name)
		}
		r.number = free[0]
	}
}

func newLabel(name string) string {
	kernel.labels++
	return fmt.Sprint(name, kernel.labels)
}

// loop runs body while count is at least step, and takes step off count each time.
func loop(count integer, step int, body func()) {
	top, done := newLabel("loop"), newLabel("done")
	emit("CMP $%d, %v", step, count)
	emit("BLT %s", done)
	start := len(kernel.lines)
	emit("%s:", top)
	body()
	emit("SUB $%d, %v", step, count)
	emit("CMP $%d, %v", step, count)
	emit("BGE %s", top)
	// What the body takes from outside must last for its next round.
	for _, r := range kernel.registers {
		if r.first < start && r.last >= start {
			r.usedAt(len(kernel.lines))
		}
	}
	emit("%s:", done)
}

// ifBit runs body if a bit of value is set.
func ifBit(value integer, bit int, body func()) {
	skip := newLabel("skip")
	emit("TBZ $%d, %v, %s", bit, value, skip)
	body()
	emit("%s:", skip)
}

// bits returns a vector with the same pattern in every lane. Nothing may change it.
func bits(pattern uint32) vector {
	v, ok := kernel.constants[pattern]
	if !ok {
		v = newVector()
		v.first = -1
		kernel.constants[pattern] = v
		kernel.prologue = append(kernel.prologue,
			line{"MOVW $0x%08x, R0", []any{pattern}},
			line{"VDUP R0, V%v.S4", []any{v}})
	}
	return v
}

// slot returns the place of an argument or result in the frame.
func slot(c gotypes.Component) string {
	basic, err := c.Resolve()
	if err != nil {
		log.Fatalf("%s: %v", kernel.name, err)
	}
	return basic.Addr.Asm()
}

func result(index int) string { return slot(kernel.signature.Results().At(index)) }

// arg loads an integer or pointer argument.
func arg(name string) integer {
	i := newInteger()
	emit("MOVD %s, %v", slot(kernel.signature.Params().Lookup(name)), i)
	return i
}

// scalarArg loads a float32 argument into all lanes.
func scalarArg(name string) vector {
	v := newVector()
	emit("FMOVS %s, F%v", slot(kernel.signature.Params().Lookup(name)), v)
	emit("VDUP V%v.S[0], V%v.S4", v, v)
	return v
}
