package format

import "testing"

func TestNPYHeadersOfAnyWriterAreReadOrRefused(t *testing.T) {
	const start = "{'descr': '<f4', 'fortran_order': False, 'shape': "
	values := littleEndian([]float32{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12})
	const row = "0[1 2 3 4 5 6 7 8 9 10 11 12]"
	header := start + "(1, 12), }"
	checkReadings(t, []binaryCase{
		{file: npy(start+"(1, 12)}", values), want: row},
		{file: npy(start+"(1L, 12L), }", values), want: row}, // as Python 2 wrote it
		{file: npyMagic + "\x03\x00" + littleEndian(uint32(len(header))) + header + values, want: row},
		{file: npy(header, "")[:30], fault: "cut short"},
		{file: npyMagic + "\x02\x00" + littleEndian(uint32(1<<30)), fault: "announces a header of 1073741824 bytes"},
	})
}
