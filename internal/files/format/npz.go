package format

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// npzArchive is the reading of a ZIP archive of NumPy arrays.
type npzArchive struct {
	*fieldReader
	members []*npzMember
	room    int64 // what is left of the limit on the bytes of all members that are read
}

// npzMember is an array in an archive.
type npzMember struct {
	array
	name  string
	file  *zip.File
	fault error // why its values cannot be read; it then has no shape
	used  bool
}

func readNPZ(f *fieldReader) error {
	f.Report.Format = "NumPy archive"
	data, err := f.whole()
	if err != nil {
		return err
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no member is written to disk
		return errors.New("the file is no whole ZIP archive, as an .npz file or an Excel workbook is; if it was cut short, copy it again")
	}
	z := &npzArchive{fieldReader: f, room: max(f.wholeLimit(), int64(len(data)))}
	for _, file := range archive.File {
		if name, isArray := strings.CutSuffix(file.Name, ".npy"); isArray && !strings.HasPrefix(name, "__MACOSX/") {
			m := &npzMember{name: name, file: file, used: strings.HasSuffix(name, "_is_array")} // SciPy's note of its class
			m.fault = m.open(func(io.Reader) error { return nil })
			z.members = append(z.members, m)
		}
	}
	if len(z.members) == 0 {
		return refuseZIP(archive.File)
	}
	if err := z.read(); err != nil {
		return err
	}
	for _, m := range z.members {
		if m.fault != nil {
			z.notice("left out %q: %v", m.name, m.fault)
		} else if !m.used {
			z.omit(fmt.Sprintf("the array %q", m.name))
		}
	}
	return nil
}

// open reads a member's header, and passes on its values.
func (m *npzMember) open(use func(values io.Reader) error) error {
	in, err := m.file.Open()
	if err != nil {
		return err
	}
	defer in.Close()
	if m.array, err = readNPYHeader(in, "['"+m.name+"']"); err != nil {
		return err
	}
	return use(in)
}

// find returns the member of a name, or nil.
func (z *npzArchive) find(name string) *npzMember {
	if k := slices.IndexFunc(z.members, func(m *npzMember) bool { return m.name == name }); k >= 0 {
		return z.members[k]
	}
	return nil
}

// where returns the names of the members that fit, and have not been used.
func (z *npzArchive) where(fits func(*npzMember) bool) (names []string) {
	for _, m := range z.members {
		if !m.used && fits(m) && z.find(m.name) == m {
			names = append(names, m.name)
		}
	}
	return names
}

// load unpacks a member. Package zip fails on one that outgrows its stated size, or has the wrong checksum.
func (z *npzArchive) load(name string) (all loaded, err error) {
	m := z.find(name)
	if m == nil {
		return all, fmt.Errorf("the archive has no array %q; it has %.40q", name, firstFew(z.where(func(*npzMember) bool { return true })))
	}
	if m.file.UncompressedSize64 > uint64(z.room) {
		return all, unpacksTooFar(z.wholeLimit())
	}
	m.used, z.room = true, z.room-int64(m.file.UncompressedSize64)
	err = m.open(func(in io.Reader) error {
		if all, err = m.load(in); err == nil {
			_, err = io.Copy(io.Discard, in) // the checksum is compared at the end
		}
		return err
	})
	if err != nil {
		return all, fmt.Errorf("reading %q: %w", name, err)
	}
	return all, nil
}

// read finds what the archive is about: the array that --columns names, or else its one sparse matrix, or
// its one array of rows, or its flat arrays.
func (z *npzArchive) read() error {
	name, edges := z.given.names[roleVector], asksForEdges(z.Options, z.given)
	var sparse []string
	for _, m := range z.members {
		prefix, isShape := strings.CutSuffix(m.name, "shape")
		has := func(part string) bool { return z.find(prefix+part) != nil }
		if isShape && has("data") && (has("format") || has("indptr") || has("row")) && (name == "" || name == strings.TrimRight(prefix, "_.")) {
			sparse = append(sparse, prefix)
		}
	}
	dense := z.where(func(m *npzMember) bool {
		if z.matrixRole() != "" && !edges {
			return m.square()
		}
		return edges && m.mayBeEdges() || !edges && len(m.shape) > 1 && !m.holdsText() && (m.rowLength() != 1 || m.name == "coords")
	})
	switch {
	case len(sparse) == 1:
		return z.readSparse(sparse[0])
	case len(sparse) > 1:
		return z.askSparse(sparse)
	case name != "":
		return z.readDense(name)
	case len(z.members) == 1:
		return z.readDense(z.members[0].name)
	case len(dense) == 1:
		return z.readDense(dense[0])
	case len(dense) == 0:
		return z.readFlat()
	case !edges && len(z.where((*npzMember).mayBeEdges)) > 0:
		return z.askVector("the archive has several arrays", slices.DeleteFunc(dense, func(name string) bool { return z.find(name).mayBeEdges() }),
			Choice{"--input-format edges", "the ends of edges"})
	}
	return z.askVector("the archive has several arrays", dense)
}

func (z *npzArchive) askSparse(prefixes []string) error {
	var choices []Choice
	for _, prefix := range firstFew(prefixes) {
		flag := z.columnsFlag("vector=" + strings.TrimRight(prefix, "_."))
		choices = append(choices, Choice{flag + " --input-format edges", "a graph"}, Choice{flag, "vectors"})
	}
	return ask(errors.New("the archive has several sparse matrices"), choices...)
}

func (z *npzArchive) readDense(name string) error {
	all, err := z.load(name)
	if err != nil {
		return err
	}
	z.detail("the array %q", name)
	var facts rowFacts
	if len(all.shape) > 1 && !asksForEdges(z.Options, z.given) {
		if facts, err = z.facts(all.shape[0]); err != nil {
			return err
		}
	}
	if isMap := name == "coords" && facts.ids != nil; isMap && z.Nodes && !z.Vectors && !z.Positions {
		z.omit("the coordinates")
		return z.passRows(facts, all.shape[0], nil)
	}
	return z.readArray(all.array, bytes.NewReader(all.data), facts)
}

// readFlat reads flat arrays of one length as the columns of a table.
func (z *npzArchive) readFlat() (err error) {
	names := z.where(func(m *npzMember) bool { return len(m.shape) > 0 || m.fault != nil })
	columns := make([]loaded, len(names))
	for k, name := range names {
		if columns[k], err = z.load(name); err != nil {
			return err
		}
		if columns[k].shape[0] != columns[0].shape[0] || columns[k].rowLength() != 1 {
			return fmt.Errorf("no array fits the flags, and %q is no column beside %q; choose one with --columns vector=NAME", name, names[0])
		}
	}
	if len(names) == 0 || !z.namesEnds(names) && !z.Nodes && !z.Vectors && z.Columns == "" && z.Options.Format != "edges" {
		return fmt.Errorf("the archive has only flat arrays (%.100s); for columns of edges pass --columns source=NAME,target=NAME, "+
			"for columns of vectors pass --vectors, and if each array is a vector, %s", strings.Join(names, ", "),
			inPython("import numpy; z = numpy.load('FILE'); numpy.savez('out.npz', ids=z.files, vectors=[z[k] for k in z.files])"))
	}
	return z.readCells(names, columns[0].shape[0], func(i, j int) cell { return columns[j].cell(i) })
}

// idArrays are the names of an array of ids, the surest first, as plain gives them.
var idArrays = strings.Fields("ids id nodeids nodeid nodes node nodenames names name keys key words word vocab obsnames index")

// facts takes the flat arrays that have a value for each row as their attributes. The ids are in the one
// that --columns names, or else in one with such a name, if its values all differ.
func (z *npzArchive) facts(rows int) (facts rowFacts, err error) {
	facts.attrs = map[string]loaded{}
	names := z.where(func(m *npzMember) bool { return len(m.shape) > 0 && m.shape[0] == rows && m.rowLength() == 1 })
	for _, name := range names {
		if facts.attrs[name], err = z.load(name); err != nil {
			return facts, err
		}
	}
	id := z.given.names[roleID]
	for _, synonym := range idArrays {
		k := slices.IndexFunc(names, func(name string) bool { return plain(name) == synonym })
		if k >= 0 && id == "" && z.IDs == nil && allDiffer(rows, facts.attrs[names[k]].textAt) {
			id = names[k]
		}
	}
	if ids, found := facts.attrs[id]; found {
		facts.ids = &ids
		delete(facts.attrs, id)
		z.detail("id = %q", id)
	} else if id != "" {
		return facts, fmt.Errorf("--columns names %q, but the archive has no such array of %d plain values; it has %.40q", id, rows, firstFew(names))
	}
	return facts, nil
}

// allDiffer reports whether each of some rows has a value of its own.
func allDiffer(rows int, value func(i int) string) bool {
	seen := map[string]bool{}
	for i := 0; i < rows && len(seen) == i; i++ {
		seen[value(i)] = true
	}
	return len(seen) == rows
}
