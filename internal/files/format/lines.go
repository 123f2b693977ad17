package format

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/transform"
)

// maxLine bounds one line or quoted field.
const maxLine = 64 << 20

// readLine returns a line without its end, or io.EOF.
func readLine(in *bufio.Reader) (string, error) {
	var long []byte
	for {
		part, err := in.ReadSlice('\n')
		switch {
		case errors.Is(err, bufio.ErrBufferFull) && len(long) > maxLine:
			return "", fmt.Errorf("a line is longer than %d bytes, which is the limit", maxLine)
		case errors.Is(err, bufio.ErrBufferFull):
			long = append(long, part...)
		case err == nil || errors.Is(err, io.EOF) && len(part)+len(long) > 0:
			return strings.TrimSuffix(string(long)+string(part), "\n"), nil
		default:
			return "", err
		}
	}
}

// eachLine passes on the lines of the input, with their numbers.
func (r *reader) eachLine(use func(text string, line int) error) error {
	for line := 1; ; line++ {
		text, err := readLine(r.in)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err == nil {
			err = use(text, line)
		}
		if err != nil {
			return err
		}
	}
}

// lineEnds turns the line ends of Windows and old Macs into newlines, except within quotes that
// follow a separator.
type lineEnds struct {
	transform.NopResetter
	last   byte
	quoted bool
}

func (l *lineEnds) Transform(dst, src []byte, _ bool) (written, read int, err error) {
	for read, b := range src {
		if written == len(dst) {
			return written, read, transform.ErrShortDst
		}
		if b == '"' {
			l.quoted = !l.quoted && strings.IndexByte("\x00\n\r,;\t\"", l.last) >= 0
		}
		switch {
		case b == '\r' && !l.quoted:
			dst[written] = '\n'
			written++
		case b != '\n' || l.last != '\r' || l.quoted:
			dst[written] = b
			written++
		}
		l.last = b
	}
	return written, len(src), nil
}
