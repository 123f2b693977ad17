package format

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

var (
	// neo4jID matches the id columns of Neo4j's import files, and neo4jType its other columns.
	neo4jID   = regexp.MustCompile(`^([^:]*):(ID|START_ID|END_ID)(?:\((.*)\))?(?:\{.*\})?$`)
	neo4jType = regexp.MustCompile(`^([^:]*):(LABEL|TYPE|(?i:int|long|float|double|boolean|byte|short|char|string|date|datetime|localdatetime)(?:\[\])?)$`)
	// neo4jRoles also has the names in its exports.
	neo4jRoles = map[string]string{"ID": roleID, "START_ID": roleSource, "END_ID": roleTarget, "_start": roleSource, "_end": roleTarget}
)

// bareName returns a column's name without the type that Neo4j adds.
func bareName(name string) string {
	if !strings.Contains(name, ":") {
		return name
	}
	if parts := neo4jType.FindStringSubmatch(name); parts != nil {
		return cmp.Or(parts[1], strings.ToLower(parts[2]))
	}
	return name
}

// plain reduces a column's name to its lower-case letters and digits, without a
// unit in brackets.
func plain(name string) string {
	if name == "_start" || name == "_end" {
		return neo4jRoles[name]
	}
	if strings.Contains(name, ":") && neo4jID.MatchString(name) {
		return neo4jRoles[neo4jID.FindStringSubmatch(name)[2]]
	}
	name, _, _ = strings.Cut(bareName(name), "(")
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// named returns the place of the name that best fits a role, or −1.
func named(names []string, role string) int {
	best, rank := -1, len(synonyms[role])
	for k, name := range names {
		if at := slices.Index(synonyms[role][:rank], plain(name)); at >= 0 {
			best, rank = k, at
		}
	}
	return best
}

func isName(name, role string) bool { return slices.Contains(synonyms[role], plain(name)) }

var wordPattern = lazyPattern(`\p{Lu}\p{Ll}+|\p{Lu}+|[\p{Ll}\p{Lo}]+|\pN+`)

// wordsOf splits a name such as homeTeam_2 into its words and numbers, in lower case.
func wordsOf(name string) []string {
	words := wordPattern().FindAllString(name, -1)
	for k, word := range words {
		words[k] = strings.ToLower(word)
	}
	return words
}

func lastWord(name string) string {
	words := append([]string{""}, wordsOf(name)...)
	return words[len(words)-1]
}

// findName returns the place of a name, in any case, or −1.
func findName(names []string, name string) int {
	return slices.IndexFunc(names, func(have string) bool { return strings.EqualFold(have, name) })
}

// These words in a column's name tell what it holds.
var (
	idSuffixes = strings.Fields("id ids key code idx index name")
	// relatives are what one thing is to another of its kind.
	relatives = strings.Fields(`follower followee friend neighbor neighbour manager boss parent child payer payee buyer seller
		citing cited caller callee ego alter`)
	things = append(strings.Fields(`node vertex user item customer client product sku movie film actor author person people gene protein
		drug disease page paper article station airport account member player team artist song track book isbn tag entity character
		company employee interactor`), relatives...)
	// occasions are what brings two things together.
	occasions  = strings.Fields("order invoice transaction session event review rating message edge link trip match game")
	properties = strings.Fields(`age height width length depth mass weight size area volume price cost amount total income salary
		count freq frequency score rate value population year month day hour lat lon lng latitude longitude temp temperature
		mm cm km kg x y z sex gender label class color colour title description`)
	// indexNames are what pandas, R, Cytoscape or a person calls the rows' numbers.
	indexNames = strings.Fields("unnamed0 index level0 indexlevel0 rowid rownames rownumber rownum no nr suid")
)

func hasWord(name string, list []string) bool {
	return slices.ContainsFunc(wordsOf(name), func(word string) bool { return slices.Contains(list, strings.TrimSuffix(word, "id")) })
}

// namesIDs reports whether a name is like user, userId or node_2.
func namesIDs(name string) bool {
	words := slices.DeleteFunc(wordsOf(name), func(word string) bool { return numeric(word) || word == "a" || word == "b" || word == "name" })
	return len(words) > 0 && (words[len(words)-1] == "id" || hasWord(words[len(words)-1], things))
}

// namesThing is namesIDs, but not for a bare id, nor that of an occasion such as order_id.
func namesThing(name string) bool {
	return namesIDs(name) && plain(name) != "id" && !hasWord(name, occasions)
}

// namesOccasion reports whether a name is like order or InvoiceNo.
func namesOccasion(name string) bool {
	return slices.Contains(occasions, strings.TrimSuffix(strings.TrimSuffix(plain(name), "number"), "no"))
}

// namesProperty reports whether a name is like age or wing_mm.
func namesProperty(name string) bool { return !namesIDs(name) && hasWord(name, properties) }

// opposites are the words by which the names of two ends differ.
var opposites = strings.Fields(`1/2 0/1 a/b i/j u/v from/to source/target src/dst src/dest source/dest source/destination start/end
	origin/dest origin/destination home/away left/right head/tail subject/object winner/loser init/term first/second row/col`)

// pairedNames reports whether two names are like protein1 and protein2, or from_user and to_user.
func pairedNames(a, b string) bool {
	first, second := wordsOf(a), wordsOf(b)
	for k := range min(len(first), len(second)) {
		if first[k] != second[k] {
			return slices.Contains(opposites, first[k]+"/"+second[k]) && slices.Equal(first[k+1:], second[k+1:])
		}
	}
	return false
}

// namedAsEnds reports whether two names suit the ends of edges.
func namedAsEnds(a, b string) bool { return pairedNames(a, b) || namesIDs(a) && namesIDs(b) }

// inSeries reports whether three names are like f0, f1 and f2.
func inSeries(a, b, c string) bool {
	stem := func(name string) string { return strings.TrimRight(name, "0123456789") }
	return a != stem(a) && b != stem(b) && c != stem(c) && stem(a) == stem(b) && stem(b) == stem(c)
}
