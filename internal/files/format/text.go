package format

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// openText makes r.in give UTF-8 with Unix line ends, and fills r.head.
func (r *reader) openText() error {
	var source io.Reader = r.in
	start, _ := r.in.Peek(4)
	if order, ok := utf16Order(start); ok {
		r.detail("UTF-16")
		source = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Reader(source)
	}
	source = transform.NewReader(source, &r.cleaner)
	rest, err := r.readHead(source)
	if err != nil {
		return err
	}
	if bytes.IndexByte(r.head, 0) >= 0 {
		return errors.New("the file is not text in UTF-8, UTF-16 or Windows-1252, nor of a known binary format")
	}
	for bytes.HasPrefix(r.head, []byte("\ufeff")) {
		r.head = r.head[len("\ufeff"):]
	}
	r.in = bufio.NewReaderSize(io.MultiReader(bytes.NewReader(r.head), rest), 64<<10)
	return nil
}

func utf16Order(start []byte) (unicode.Endianness, bool) {
	switch {
	case len(start) < 4:
	case start[0] == 0xff && start[1] == 0xfe, start[0] != 0 && start[1] == 0:
		return unicode.LittleEndian, true
	case start[0] == 0xfe && start[1] == 0xff, start[0] == 0 && start[1] != 0:
		return unicode.BigEndian, true
	}
	return unicode.BigEndian, false
}

// readHead reads headSize bytes, or a live input until it has had some time and
// given a line. It returns the rest.
func (r *reader) readHead(source io.Reader) (rest io.Reader, err error) {
	var enough <-chan time.Time
	for len(r.head) < headSize {
		next := &lateRead{done: make(chan struct{})}
		go next.from(source)
		if r.Live && enough == nil && bytes.Contains(r.head, []byte("\n")) {
			enough = time.After(300 * time.Millisecond)
		}
		select {
		case <-enough:
			return io.MultiReader(next, source), nil
		case <-next.done:
		}
		r.head = append(r.head, next.data...)
		if r.ends = errors.Is(next.err, io.EOF); r.ends {
			return bytes.NewReader(nil), nil
		}
		if next.err != nil {
			return nil, next.err
		}
	}
	return source, nil
}

// lateRead is one read whose result can be waited for later.
type lateRead struct {
	done chan struct{}
	data []byte
	err  error
}

func (l *lateRead) from(source io.Reader) {
	defer close(l.done)
	var n int
	l.data = make([]byte, 4096)
	n, l.err = source.Read(l.data)
	l.data = l.data[:n]
}

func (l *lateRead) Read(p []byte) (int, error) {
	if <-l.done; len(l.data) == 0 {
		if l.err == nil {
			return 0, io.EOF
		}
		return 0, l.err
	}
	n := copy(p, l.data)
	l.data = l.data[n:]
	return n, nil
}

// cleaner reads bytes that are not UTF-8 as Windows-1252, and turns the line ends
// of Windows and old Macs into newlines, but within quotes that follow a separator.
type cleaner struct {
	transform.NopResetter
	foreign atomic.Bool // whether there were such bytes
	last    byte
	quoted  bool
}

func (c *cleaner) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for ; read < len(src); c.last = src[read-1] {
		b, size := src[read], 1
		switch {
		case written+utf8.UTFMax > len(dst):
			return written, read, transform.ErrShortDst
		case b == '\n' && c.last == '\r' && !c.quoted:
		case b == '\r' && !c.quoted:
			dst[written] = '\n'
			written++
		case b < utf8.RuneSelf:
			if b == '"' {
				c.quoted = !c.quoted && bytes.IndexByte([]byte("\x00\n\r,;\t\""), c.last) >= 0
			}
			dst[written] = b
			written++
		case !atEOF && !utf8.FullRune(src[read:]):
			return written, read, transform.ErrShortSrc
		default:
			var letter rune
			if letter, size = utf8.DecodeRune(src[read:]); letter == utf8.RuneError && size == 1 {
				letter = charmap.Windows1252.DecodeByte(b)
				c.foreign.Store(true)
			}
			written += utf8.EncodeRune(dst[written:], letter)
		}
		read += size
	}
	return written, read, nil
}

// signatures tell formats by how a file starts, after comments.
var signatures = []struct {
	format string
	start  *regexp.Regexp
}{
	{"mtx", regexp.MustCompile(`(?i)^\s*%+ ?MatrixMarket`)},
	{"graphml", regexp.MustCompile(`(?i)^\s*<(\?xml|!--|!doctype|graphml|gexf)`)},
	{"json", regexp.MustCompile(`^\s*(\{\s*["}]|\[\s*[\[{\]]|\[\s*-?[0-9][-+0-9.eE]*\s*,)`)},
	{"dot", regexp.MustCompile(`(?is)^(\s|//[^\n]*|#[^\n]*|/\*.*?\*/)*(strict\s+)?(di)?graph\s*("[^"]*"|[\pL\pN_.]*)\s*\{`)},
	{"gml", regexp.MustCompile(`(?i)^(\s|#[^\n]*|(creator|version)\s[^\n]*)*graph\s*\[`)},
}

// detect trusts a file's contents before its name.
func detect(head []byte, extension string) string {
	for _, s := range signatures {
		if s.start.Match(head[:min(len(head), 16<<10)]) {
			return s.format
		}
	}
	if format, ok := map[string]string{
		".mtx": "mtx", ".json": "json", ".jsonl": "json", ".ndjson": "json", ".dot": "dot", ".gv": "dot",
		".graphml": "graphml", ".gexf": "gexf", ".gml": "gml",
	}[extension]; ok {
		return format
	}
	return "csv"
}
