package format

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/net/html/charset"
	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"
)

// openText makes r.in give UTF-8 with Unix line ends, and fills r.head.
func (r *reader) openText() error {
	decoder, name, _ := charset.DetermineEncoding(r.firstLetters(), "")
	if r.Encoding != "" {
		if decoder, name = charset.Lookup(r.Encoding); decoder == nil {
			return fmt.Errorf("--encoding takes a name such as windows-1252, utf-16le or shift_jis, and not %q", r.Encoding)
		}
	}
	check := &textCheck{converted: name != "utf-8"}
	if check.converted {
		r.detail("%s", name)
	} else {
		decoder = encoding.Nop // so that the check sees what is not UTF-8
	}
	rest, err := r.readHead(transform.NewReader(r.in, transform.Chain(decoder.NewDecoder(), new(lineEnds))))
	if err != nil {
		return err
	}
	if bytes.IndexByte(r.head, 0) >= 0 {
		return errors.New("the file is not text, nor of a known binary format; if it is UTF-16 without a byte-order mark, pass --encoding utf-16le")
	}
	r.head = bytes.TrimLeft(r.head, "\ufeff")
	text := io.MultiReader(bytes.NewReader(r.head), rest)
	if !bytes.HasPrefix(r.head, []byte("<?xml")) { // which names its own encoding
		text = transform.NewReader(text, check)
		_, _, err = transform.Bytes(&textCheck{converted: check.converted}, r.wholeLines())
	}
	r.in = bufio.NewReaderSize(text, 64<<10)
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
	transform.NopResetter
	// converted says that the text comes from a decoder, which puts U+FFFD for what it cannot read.
	converted bool
	lines     int
}

func (c *textCheck) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	written, read, err = encoding.UTF8Validator.Transform(dst, src, atEOF)
	if good, _, lost := bytes.Cut(src[:read], []byte("\ufffd")); lost && c.converted {
		line := c.lines + bytes.Count(good, []byte("\n")) + 1
		return len(good), len(good), fmt.Errorf("line %d is not text in the file's encoding; save the file as UTF-8, or name the right --encoding", line)
	}
	c.lines += bytes.Count(src[:read], []byte("\n"))
	if errors.Is(err, encoding.ErrInvalidUTF8) {
		err = ask(fmt.Errorf("line %d is not UTF-8. Save the file as UTF-8, or name the encoding of the command's files", c.lines+1),
			Choice{"--encoding windows-1252", "Western European, as Excel saves CSV; others are windows-1250, shift_jis, gbk, …"})
	}
	return written, read, err
}
