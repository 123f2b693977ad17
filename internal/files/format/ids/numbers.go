package ids

import "sync/atomic"

const (
	numberBits = 24
	pageBits   = 10
)

// Number returns the value of an id that has only digits, if that is below 2²⁴.
func Number(id string) (number uint32, ok bool) {
	for k := range len(id) {
		digit := id[k] - '0'
		if number = 10*number + uint32(digit); digit > 9 || number>>numberBits > 0 {
			return 0, false
		}
	}
	return number, id != ""
}

// ByNumber holds a value for each result of Number, at first 0. One goroutine may set values while others get them.
type ByNumber struct {
	pages [1 << (numberBits - pageBits)]atomic.Pointer[page]
}

type page [1 << pageBits]atomic.Int32

// Get returns the value of a number.
func (b *ByNumber) Get(number uint32) int32 {
	if p := b.pages[number>>pageBits].Load(); p != nil {
		return p[number%(1<<pageBits)].Load()
	}
	return 0
}

// Set gives a number its value.
func (b *ByNumber) Set(number uint32, value int32) {
	p := b.pages[number>>pageBits].Load()
	if p == nil {
		p = new(page)
		b.pages[number>>pageBits].Store(p)
	}
	p[number%(1<<pageBits)].Store(value)
}
