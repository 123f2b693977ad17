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
	*reader
	given   choices
	members []*npzMember
	// limit bounds the bytes of all members that are read, and room is what is left of it.
	limit, room int64
}

// npzMember is an array in an archive.
type npzMember struct {
	array
	name  string
	file  *zip.File
	fault error // why its values cannot be read; it then has no shape
	used  bool
}

func (r *reader) readNPZ() (err error) {
	r.Report.Format = "NumPy archive"
	z := &npzArchive{reader: r}
	if z.given, err = parseColumns(r.Columns); err != nil {
		return err
	}
	if err := z.open(); err != nil {
		return err
	}
	if err := z.read(); err != nil {
		return err
	}
	z.noteUnused()
	return nil
}

func (z *npzArchive) open() error {
	data, err := z.whole()
	if err != nil {
		return err
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no member is written to disk
		return errors.New("the file is no whole ZIP archive, as an .npz file or an Excel workbook is; if it was cut short, copy it again")
	}
	z.limit = z.wholeLimit()
	z.room = max(z.limit, int64(len(data)))
	for _, file := range archive.File {
		name, isArray := strings.CutSuffix(file.Name, ".npy")
		if !isArray || strings.HasPrefix(name, "__MACOSX/") {
			continue
		}
		m := &npzMember{name: name, file: file}
		in, err := file.Open()
		if err == nil {
			m.array, err = readNPYHeader(in)
			_ = in.Close() // it was only read
		}
		m.fault = err
		z.members = append(z.members, m)
	}
	if len(z.members) == 0 {
		return refuseZIP(archive.File)
	}
	return nil
}

// find returns the member of a name, or nil.
func (z *npzArchive) find(name string) *npzMember {
	if k := slices.IndexFunc(z.members, func(m *npzMember) bool { return m.name == name }); k >= 0 {
		return z.members[k]
	}
	return nil
}

func (z *npzArchive) where(fits func(*npzMember) bool) (found []*npzMember) {
	for _, m := range z.members {
		if m.fault == nil && !m.used && fits(m) {
			found = append(found, m)
		}
	}
	return found
}

func memberNames(members []*npzMember) (names []string) {
	for _, m := range members {
		names = append(names, m.name)
	}
	return names
}

func (m *npzMember) refusal() error {
	if unread := (unreadType{}); errors.As(m.fault, &unread) {
		return fmt.Errorf("%q: %w", m.name, unread.refuse("numpy.load('FILE', allow_pickle=True)['"+m.name+"']"))
	}
	return fmt.Errorf("%q: %w", m.name, m.fault)
}

// load unpacks a member. Package zip fails on one that outgrows its stated size, or has the wrong checksum.
func (z *npzArchive) load(m *npzMember) (loaded, error) {
	if m.fault != nil {
		return loaded{}, m.refusal()
	}
	m.used = true
	if m.file.UncompressedSize64 > uint64(z.room) {
		return loaded{}, unpacksTooFar(z.limit)
	}
	z.room -= int64(m.file.UncompressedSize64)
	in, err := m.file.Open()
	if err != nil {
		return loaded{}, err
	}
	defer in.Close()
	var all loaded
	if _, err = readNPYHeader(in); err == nil {
		all, err = m.load(in)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, in) // the checksum is compared at the end
	}
	if err != nil {
		return loaded{}, fmt.Errorf("the array %q is damaged: %w", m.name, err)
	}
	return all, nil
}

// read finds the array that the archive is about.
func (z *npzArchive) read() error {
	sparse, name := z.sparseMatrices(), z.given.names[roleVector]
	if name != "" {
		return z.readNamed(name, sparse)
	}
	if len(sparse) > 0 {
		return z.readLikeliestSparse(sparse)
	}
	candidates := z.candidates()
	if len(candidates) == 1 {
		return z.readDense(candidates[0])
	}
	if len(candidates) > 1 {
		return z.refuseChoice(candidates)
	}
	for _, m := range z.members {
		if m.fault != nil {
			return m.refusal()
		}
	}
	return z.readFlat()
}

func (z *npzArchive) readNamed(name string, sparse []sparseMatrix) error {
	if m := z.find(name); m != nil {
		return z.readDense(m)
	}
	for _, s := range sparse {
		if s.name() == name {
			return z.readSparse(s)
		}
	}
	return fmt.Errorf("--columns names %q, but the archive has no such array; it has %.200q", name, strings.Join(memberNames(z.members), ","))
}

// candidates returns the arrays that can be read as the user asks.
func (z *npzArchive) candidates() []*npzMember {
	tables := z.where(func(m *npzMember) bool { return len(m.shape) > 1 && m.rowLength() != 1 })
	fits := func(m *npzMember) bool { return len(m.shape) > 1 && m.rowLength() != 1 && !m.holdsText() }
	if z.matrixRole() != "" {
		fits = (*npzMember).square
	} else if asksForEdges(z.Options, z.given) {
		fits = func(m *npzMember) bool { return m.mayBeEdges() || m.holdsPairs() && m.holdsText() }
	}
	if found := z.where(fits); len(found) > 0 {
		return found
	}
	if len(tables) == 0 && (len(z.members) == 1 || z.isMap()) {
		return z.where(func(m *npzMember) bool { return len(z.members) == 1 || m.name == "coords" })
	}
	return tables
}

func (z *npzArchive) refuseChoice(candidates []*npzMember) error {
	const most = 12
	var shapes []string
	for _, m := range candidates[:min(len(candidates), most)] {
		shapes = append(shapes, fmt.Sprintf("%q is %s", m.name, m.shapeText()))
	}
	remedy := vectorFlags(memberNames(candidates))
	if !asksForEdges(z.Options, z.given) && slices.ContainsFunc(candidates, (*npzMember).mayBeEdges) {
		remedy += ", or its list of edges with --input-format edges"
	}
	return fmt.Errorf("the archive has several arrays (%s); choose one with %s", strings.Join(shapes, ", "), remedy)
}

// isMap reports whether the archive is a map that embedd wrote.
func (z *npzArchive) isMap() bool {
	coords, ids := z.find("coords"), z.find("ids")
	return len(z.members) == 2 && coords != nil && ids != nil && len(coords.shape) == 2
}

func (z *npzArchive) readDense(m *npzMember) error {
	all, err := z.load(m)
	if err != nil {
		return err
	}
	z.detail("the array %q", m.name)
	var facts rowFacts
	if len(m.shape) > 1 && !asksForEdges(z.Options, z.given) {
		if facts, err = z.facts(m.shape[0]); err != nil {
			return err
		}
	}
	if z.isMap() && m.name == "coords" && z.Nodes && !z.Vectors && !z.Positions {
		z.notice("left out the coordinates; to take them as vectors, pass --vectors")
		for i := 0; i < m.shape[0] && err == nil && m.rowLength() > 0; i++ {
			err = z.arrayNode(facts, i, Node{})
		}
		return err
	}
	return z.readArray(all.array, bytes.NewReader(all.data), facts)
}

// readFlat reads flat arrays of one length as the columns of a table.
func (z *npzArchive) readFlat() error {
	flat := z.where(func(m *npzMember) bool { return len(m.shape) > 0 })
	if len(flat) == 0 {
		return errors.New("the archive has only single values, and no rows")
	}
	var columns []loaded
	for _, m := range flat {
		if m.shape[0] != flat[0].shape[0] {
			return fmt.Errorf("the archive has no array of two dimensions, and %q and %q differ in length; save only the arrays that belong together",
				flat[0].name, m.name)
		}
		values, err := z.load(m)
		if err != nil {
			return err
		}
		columns = append(columns, values)
	}
	names := memberNames(flat)
	namesEnds := named(names, roleSource) >= 0 && named(names, roleTarget) >= 0
	if !namesEnds && !z.Nodes && !z.Vectors && z.Columns == "" && z.Options.Format != "edges" {
		return fmt.Errorf("the archive has only flat arrays (%.100s); for columns of edges pass --columns source=NAME,target=NAME, "+
			"for columns of vectors pass --vectors, and if each array is a vector, %s", strings.Join(names, ", "),
			inPython("import numpy; z = numpy.load('FILE'); numpy.savez('out.npz', ids=z.files, vectors=[z[k] for k in z.files])"))
	}
	return z.readCells(names, flat[0].shape[0], func(i, j int) cell {
		column := columns[j]
		if column.kind == 'b' {
			return cell{text: fmt.Sprint(column.number(column.at(i)) != 0), boolean: true}
		}
		return cell{text: column.text(column.at(i)), quoted: column.holdsText()}
	})
}

func (z *npzArchive) noteUnused() {
	var unused []string
	for _, m := range z.members {
		switch unread := (unreadType{}); {
		case m.used:
		case errors.As(m.fault, &unread) && unread.kind == 'O':
			z.notice("left out %q, which %v; if they are ids or labels, save them with .astype(str)", m.name, unread)
		case m.fault != nil:
			z.notice("left out %q: %v", m.name, m.fault)
		default:
			unused = append(unused, m.name)
		}
	}
	if len(unused) > 0 {
		z.notice("left out the arrays %.300s", fmt.Sprintf("%q", unused))
	}
}
