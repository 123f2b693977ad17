package format

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"strings"
	"sync/atomic"
	"unicode/utf8"

	"golang.org/x/net/html/charset"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// openText makes r.in give UTF-8 with Unix line ends, and fills r.head.
func (r *reader) openText() error {
	source, err := r.decoded()
	if err != nil {
		return err
	}
	rest, err := r.readHead(transform.NewReader(source, new(lineEnds)))
	if err != nil {
		return err
	}
	if bytes.IndexByte(r.head, 0) >= 0 {
		return errors.New("the file is not text in UTF-8, UTF-16 or Windows-1252, nor of a known binary format")
	}
	r.head = bytes.TrimLeft(r.head, "\ufeff")
	r.in = bufio.NewReaderSize(io.MultiReader(bytes.NewReader(r.head), rest), 64<<10)
	return nil
}

var xmlEncoding = regexp.MustCompile(`^<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)`)

func (r *reader) decoded() (io.Reader, error) {
	start, _ := r.in.Peek(4)
	if string(start) == "<?xm" {
		start, _ = r.in.Peek(256)
	}
	switch label := xmlEncoding.FindSubmatch(start); {
	case label != nil && !strings.HasPrefix(strings.ToLower(string(label[1])), "utf"):
		r.detail("%s", label[1])
		return charset.NewReaderLabel(string(label[1]), r.in)
	case len(start) < 4:
	case start[0] == 0xff && start[1] == 0xfe, start[0] != 0 && start[1] == 0:
		r.detail("UTF-16")
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(r.in), nil
	case start[0] == 0xfe && start[1] == 0xff, start[0] == 0 && start[1] != 0:
		r.detail("UTF-16")
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(r.in), nil
	}
	return transform.NewReader(r.in, &r.fallback), nil
}

// orWindows1252 passes UTF-8 on, and reads any other byte as Windows-1252.
type orWindows1252 struct {
	transform.NopResetter
	used atomic.Bool
}

func (f *orWindows1252) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for {
		w, r, err := encoding.UTF8Validator.Transform(dst[written:], src[read:], atEOF)
		written, read = written+w, read+r
		if !errors.Is(err, encoding.ErrInvalidUTF8) {
			return written, read, err
		}
		if written+utf8.UTFMax > len(dst) {
			return written, read, transform.ErrShortDst
		}
		f.used.Store(true)
		written += utf8.EncodeRune(dst[written:], charmap.Windows1252.DecodeByte(src[read]))
		read++
	}
}
