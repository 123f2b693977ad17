package format

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html/charset"
	"golang.org/x/text/encoding"
)

// openText makes r.in give UTF-8 with Unix line ends, and fills r.head.
func (r *reader) openText() error {
	decoder, name, _ := charset.DetermineEncoding(r.firstLetters(), "")
	if r.Encoding != "" {
		if decoder, name = charset.Lookup(r.Encoding); decoder == nil {
			return fmt.Errorf("--encoding takes a name such as windows-1252, utf-16le or shift_jis, and not %q", r.Encoding)
		}
	}
	converted, text := name != "utf-8", io.Reader(r.in) // UTF-8 is not decoded, so that the check sees what is none
	if converted {
		r.detail("%s", name)
		text = decoder.NewDecoder().Reader(text)
	}
	rest, err := r.readHead(&lineEnds{in: text})
	if err != nil {
		return err
	}
	if bytes.IndexByte(r.head, 0) >= 0 {
		return errors.New("the file is not text, nor of a known binary format; if it is UTF-16 without a byte-order mark, pass --encoding utf-16le")
	}
	r.head = bytes.TrimLeft(r.head, "\ufeff")
	whole := r.head
	if !r.ends {
		whole = whole[:bytes.LastIndexByte(whole, '\n')+1]
	}
	r.wholeLines, text = string(whole), io.MultiReader(bytes.NewReader(r.head), rest)
	if !bytes.HasPrefix(r.head, []byte("<?xml")) { // which names its own encoding
		text = &textCheck{in: text, converted: converted}
		_, err = (&textCheck{converted: converted}).check(whole, true)
	}
	r.in, r.file = bufio.NewReader(text), nil
	return err
}

// firstLetters returns the first bytes that are not ASCII, since the library would look no further
// than a kilobyte for them. Without any, and for XML, which names its own encoding, it returns some of UTF-8.
func (r *reader) firstLetters() []byte {
	start, _ := r.in.Peek(r.in.Buffered())
	from := slices.IndexFunc(start, func(b byte) bool { return b >= utf8.RuneSelf })
	if from < 0 || bytes.HasPrefix(start, []byte("<?xml")) {
		return []byte("\ufeff")
	}
	length := slices.IndexFunc(start[from:], func(b byte) bool { return b < utf8.RuneSelf })
	if length < 0 { // the last letter may be cut
		return []byte("\ufeff")
	}
	return start[from : from+length+1]
}

// textCheck passes UTF-8 on, and fails at the first line that is not.
type textCheck struct {
	in io.Reader
	// converted says that the text comes from a decoder, which puts U+FFFD for what it cannot read.
	converted bool
	lines     int
	begun     []byte // the start of a character whose end is yet to come
	err       error
}

func (c *textCheck) Read(into []byte) (n int, _ error) {
	if c.err == nil {
		n, c.err = c.in.Read(into)
		if good, err := c.check(into[:n], errors.Is(c.err, io.EOF)); err != nil {
			n, c.err = good, err
		}
	}
	return n, c.err
}

// check takes the next bytes. With an error it returns how many of them come before the fault.
func (c *textCheck) check(text []byte, last bool) (good int, err error) {
	begun := len(c.begun)
	if begun > 0 {
		text = append(c.begun, text...)
	}
	whole := len(text)
	for k := max(0, whole-utf8.UTFMax+1); k < whole && !last; k++ {
		if !utf8.FullRune(text[k:]) {
			whole = k
		}
	}
	if good = whole; !utf8.Valid(text[:whole]) {
		_, good, _ = encoding.UTF8Validator.Transform(make([]byte, whole), text[:whole], true)
	}
	lost := c.converted && bytes.Contains(text[:good], []byte("\ufffd"))
	if lost {
		good = bytes.Index(text, []byte("\ufffd"))
	}
	c.lines, c.begun = c.lines+bytes.Count(text[:good], []byte("\n")), bytes.Clone(text[whole:])
	switch {
	case lost:
		err = fmt.Errorf("line %d is not text in the file's encoding; save the file as UTF-8, or name the right --encoding", c.lines+1)
	case good < whole:
		err = ask(fmt.Errorf("line %d is not UTF-8. Save the file as UTF-8, or name the encoding of the command's files", c.lines+1),
			Choice{"--encoding windows-1252", "Western European, as Excel saves CSV; others are windows-1250, shift_jis, gbk, …"})
	}
	return max(0, good-begun), err
}

// lineEnds turns the line ends of Windows and old Macs into newlines, except within quotes that
// follow a separator. It repeats its last error.
type lineEnds struct {
	in     io.Reader
	last   byte
	quoted bool
	err    error
}

func (l *lineEnds) Read(into []byte) (n int, _ error) {
	for n == 0 && l.err == nil && len(into) > 0 {
		n, l.err = l.in.Read(into)
		n = l.convert(into[:n])
	}
	return n, l.err
}

// convert works in place, and returns the new length.
func (l *lineEnds) convert(text []byte) (length int) {
	for rest := text; len(rest) > 0; {
		if l.last == '\r' && rest[0] == '\n' && !l.quoted {
			rest, l.last = rest[1:], '\n'
			continue
		}
		stretch := rest
		if end := bytes.IndexByte(rest, '\r'); end >= 0 {
			stretch = rest[:end+1]
		}
		l.followQuotes(stretch)
		if l.last = stretch[len(stretch)-1]; l.last == '\r' && !l.quoted {
			stretch[len(stretch)-1] = '\n'
		}
		length, rest = length+copy(text[length:], stretch), rest[len(stretch):]
	}
	return length
}

// followQuotes finds whether text ends within quotes. A quote that follows no separator ends them whatever
// came before, and each later one turns it round, so it looks from the end.
func (l *lineEnds) followQuotes(text []byte) {
	if bytes.IndexByte(text, '"') < 0 {
		return
	}
	turned := false
	for at := bytes.LastIndexByte(text, '"'); at >= 0; at = bytes.LastIndexByte(text[:at], '"') {
		before := l.last
		if at > 0 {
			before = text[at-1]
		}
		if strings.IndexByte("\x00\n\r,;\t\"", before) < 0 {
			l.quoted = false
			break
		}
		turned = !turned
	}
	l.quoted = l.quoted != turned
}
