package naming

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

// texts returns a group whose members have one text each.
func texts(lines ...string) Group {
	g := Group{Size: len(lines)}
	for _, line := range lines {
		object, _ := json.Marshal(map[string]string{"text": line})
		g.Attrs = append(g.Attrs, string(object))
	}
	return g
}

// repeated returns a group with so many members for each object.
func repeated(countsAndObjects ...any) (g Group) {
	for pair := range slices.Chunk(countsAndObjects, 2) {
		g.Attrs = append(g.Attrs, slices.Repeat([]string{pair[1].(string)}, pair[0].(int))...)
	}
	g.Size = len(g.Attrs)
	return g
}

func label(groups []Group, taken ...string) []Label {
	var all []string
	for _, g := range groups {
		all = append(all, g.Attrs...)
	}
	return Name(groups, Keys(all), taken)
}

func names(groups []Group, taken ...string) (names []string) {
	for _, l := range label(groups, taken...) {
		names = append(names, l.Name)
	}
	return names
}

func TestNames(t *testing.T) {
	const jazz, rock, folk = `{"genre":"jazz"}`, `{"genre":"rock"}`, `{"genre":"folk"}`
	for what, c := range map[string]struct {
		groups []Group
		want   []string
	}{
		"classes":      {[]Group{repeated(9, `{"c":"Neural_Networks"}`, 1, `{"c":"Theory"}`), repeated(5, `{"c":"Theory"}`)}, []string{"Neural_Networks", "Theory"}},
		"one group":    {[]Group{repeated(3, jazz)}, []string{"jazz"}},
		"shared class": {[]Group{repeated(8, jazz), repeated(9, jazz), repeated(4, jazz, 3, folk), repeated(30, rock)}, []string{"jazz (2)", "jazz", "jazz, folk", "rock"}},
		"integers":     {[]Group{repeated(5, `{"label":3,"w":0.5}`), repeated(5, `{"label":"8","w":0.25}`)}, []string{"label 3", "label 8"}},
		"booleans":     {[]Group{repeated(5, `{"spam":true}`), repeated(5, `{"spam":false}`)}, []string{"spam true", "spam false"}},
		"nested":       {[]Group{repeated(3, `{"a":`+jazz+`}`), repeated(3, `{"a":`+rock+`}`)}, []string{"jazz", "rock"}},
		"nothing":      {[]Group{repeated(3, `{}`), repeated(3, ``), {}, repeated(3, `{"at":"2024-05-06T07:08:09Z"}`)}, []string{"", "", "", ""}},
		"tags": {[]Group{
			repeated(2, `{"t":["all","deep sea","x1"]}`, 1, `{"t":["deep sea","all"]}`), repeated(2, `{"t":"all|Film Noir"}`, 1, `{"t":"Film Noir|old"}`),
		}, []string{"deep sea", "Film Noir"}},
		"class and words": {[]Group{
			repeated(1, `{"g":"jazz","t":"slow piano"}`, 1, `{"g":"jazz","t":"piano trio"}`, 1, `{"g":"jazz","t":"the piano"}`),
			repeated(1, `{"g":"jazz","t":"muted trumpet"}`, 1, `{"g":"jazz","t":"trumpet solo"}`, 1, `{"g":"jazz","t":"a trumpet"}`),
			repeated(1, `{"g":"rock","t":"loud"}`, 1, `{"g":"rock","t":"fast"}`, 1, `{"g":"rock","t":"hard"}`),
		}, []string{"jazz: piano", "jazz: trumpet", "rock"}},
		"phrases": {[]Group{
			texts("Machine learning for the masses", "the limits of machine learning", "on machine learning, again"),
			texts("the Bank of England acts", "rates at the Bank of England", "Bank of England: a history"),
		}, []string{"machine learning", "Bank of England"}},
		"titles that come again": {[]Group{
			texts(slices.Repeat([]string{"A first look at ferns", "A short history of ferns", "In praise of ferns"}, 4)...),
			texts(slices.Repeat([]string{"A first look at mosses", "A short history of mosses", "In praise of mosses"}, 4)...),
		}, []string{"ferns", "mosses"}},
		"a word within a phrase": {[]Group{
			texts("high performance cache", "a high performance parser", "solver, high performance", "high level", "high tide", "aim high"),
		}, []string{"high performance"}},
		"noise": {[]Group{
			texts("kayak https://a.org/one 2024-01-02", "a kayak https://a.org/two 2024-01-02 3fa9c1d", "kayak 17 3fa9c1d me@a.org", "17 me@a.org kayak"),
		}, []string{"kayak"}},
		"case and accents": {[]Group{texts("CAFÉ noir", "un café", "cafe\u0301 crème", "petit café"), texts("ΚΟΣΜΟΣ ένας", "νέος κόσμος", "κόσμος όλος")}, []string{"café", "κόσμος"}},
		"Chinese":          {[]Group{texts("开源数据库系统", "数据库的备份", "管理数据库"), texts("一个播放器", "播放器插件", "简单播放器界面")}, []string{"数据库", "播放器"}},
		"Japanese":         {[]Group{texts("高速なデータベースです", "データベースを作る", "小さなデータベース"), texts("天気予報を見る", "明日の天気予報です", "天気予報が外れた")}, []string{"データベース", "天気予報"}},
		"Thai":             {[]Group{texts("ฉันชอบฟุตบอลมาก", "ทีมฟุตบอลไทย", "ฟุตบอลโลก"), texts("ร้านอาหารอร่อย", "อาหารทะเล", "ทำอาหารเย็น")}, []string{"ฟุตบอล", "อาหาร"}},
		"Hindi":            {[]Group{texts("क्रिकेट का मैच", "भारत में क्रिकेट", "नया क्रिकेट मैदान"), texts("संगीत का जादू", "भारत में संगीत", "मधुर संगीत")}, []string{"क्रिकेट", "संगीत"}},
		"Arabic, Russian":  {[]Group{texts("كتاب جديد", "في كِتَاب", "كتاب قديم"), texts("Погода в Москве", "плохая погода", "погода в горах")}, []string{"كتاب", "погода"}},
	} {
		if got := names(c.groups); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", what, got, c.want)
		}
	}
}

func TestKeys(t *testing.T) {
	var attrs []string
	for i := range 300 {
		attrs = append(attrs, fmt.Sprintf(`{"title":"story %s","kind":"%c type","tags":["t%d"],"digit":%d,"meta":{"ok":%t},`+
			`"n":%d,"price":%d.5,"url":"https://a.org/%[6]d","sha":"%040[6]x","when":"Mon, 2 Jan 2006 15:%02[4]d:05 GMT","user_id":"u%[1]s",`+
			`"vector":[1,2],"source":"web","width":%[4]d,"order":"order-1%04[6]d"}`,
			string([]rune{'g' + rune(i%20), 'g' + rune(i/20)}), 'a'+i%3, i%7, i%10, i%2 == 0, i, i%4))
	}
	got := slices.Sorted(slices.Values(Keys(attrs)))
	if want := []string{"digit", "kind", "meta.ok", "tags", "title"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestPreviousNameLastsWhileItFits(t *testing.T) {
	const jazz, folk, city = `{"g":"jazz"}`, `{"g":"folk"}`, `{"g":"Washington, D.C."}`
	boats := texts("red kayak", "kayak or canoe", "canoe and kayak", "old canoe", "kayak trip", "canoe, sea kayak")
	for _, c := range []struct {
		group          Group
		previous, want string
	}{
		{repeated(45, jazz, 55, folk), "jazz", "jazz"},
		{repeated(15, jazz, 85, folk), "jazz", "folk"},
		{repeated(10, jazz), "jazz (3)", "jazz (3)"},
		{repeated(10, jazz), "jazz, folk", "jazz"},
		{repeated(45, city, 55, folk), "Washington, D.C.", "Washington, D.C."},
		{repeated(10, jazz), "node-17", "jazz"},
		{boats, "canoe", "canoe"},
		{boats, "canoe, kayak", "canoe, kayak"},
		{boats, "trip", "kayak, canoe"},
		{boats, "kayak, piano", "kayak, canoe"},
	} {
		c.group.Previous = c.previous
		sibling := repeated(50, `{"g":"rock"}`)
		if strings.Contains(c.group.Attrs[0], "text") {
			sibling = texts("grand piano", "piano stool", "toy piano")
		}
		if got := names([]Group{c.group, sibling})[0]; got != c.want {
			t.Errorf("after %q: got %q, want %q", c.previous, got, c.want)
		}
	}
}

// randomGroups draws each group's words from a window of one vocabulary.
func randomGroups(source *rand.Rand, groups, members, words int, vocabulary []string) []Group {
	made := make([]Group, groups)
	for g := range made {
		lines, from := make([]string, members), source.IntN(len(vocabulary))
		for m := range lines {
			for range words {
				lines[m] += vocabulary[(from+int(source.ExpFloat64()*float64(1+len(vocabulary)/100)))%len(vocabulary)] + " "
			}
		}
		made[g] = texts(lines...)
	}
	return made
}

func TestNamesAreDistinctPrintableAndLasting(t *testing.T) {
	vocabulary := strings.Split("jazz|Jazz|rock,|the|de|数据库|的|ฟุตบอล|เ|\x1b[31m|\u202eevil|a:|C++|é|\u0301|12|\xff|-|x_y|\n|(2)|tea|teas|"+strings.Repeat("长", 300), "|")
	for seed := range uint64(300) {
		source := rand.New(rand.NewPCG(seed, 1))
		groups := randomGroups(source, 1+source.IntN(12), 1+source.IntN(8), 1+source.IntN(4), vocabulary)
		labels, seen := label(groups, "JAZZ"), map[string]bool{"jazz": true}
		if again := label(groups, "JAZZ"); !reflect.DeepEqual(labels, again) {
			t.Fatalf("seed %d: %q, and then %q", seed, labels, again)
		}
		for g, l := range labels {
			all := l.Name + strings.Join(l.Terms, "")
			if !utf8.ValidString(all) || strings.ContainsFunc(all, func(r rune) bool { return !unicode.IsGraphic(r) }) || len(l.Terms) > maxTerms {
				t.Fatalf("seed %d: %q", seed, l)
			}
			if l.Name != "" && seen[strings.ToLower(l.Name)] {
				t.Fatalf("seed %d: %q is given twice", seed, l.Name)
			}
			seen[strings.ToLower(l.Name)], groups[g].Previous = true, l.Name
		}
		if next := label(groups, "JAZZ"); !reflect.DeepEqual(labels, next) {
			t.Fatalf("seed %d: unchanged groups went from %q to %q", seed, labels, next)
		}
	}
}

func BenchmarkName(b *testing.B) {
	source := rand.New(rand.NewPCG(1, 1))
	vocabulary := make([]string, 50_000)
	for k := range vocabulary {
		for range 3 + source.IntN(7) {
			vocabulary[k] += string(rune('a' + source.IntN(26)))
		}
	}
	for _, c := range []struct{ groups, members, words int }{{10_000, 30, 10}, {1000, 300, 10}, {100, 300, 100}} {
		groups := randomGroups(source, c.groups, c.members, c.words, vocabulary)
		b.Run(fmt.Sprintf("%d groups of %d with %d words", c.groups, c.members, c.words), func(b *testing.B) {
			for b.Loop() {
				Name(groups, []string{"text"}, nil)
			}
		})
	}
}

func TestASharedClassIsNoNameWhileThereAreWords(t *testing.T) {
	party := func(word string) (g Group) {
		for k := range 12 {
			g.Attrs = append(g.Attrs, fmt.Sprintf(`{"kind":"politician","name":"%s da Q%c"}`, word, 'a'+k))
		}
		return g
	}
	groups := []Group{party("Deputado"), party("Senador"), repeated(12, `{"kind":"company"}`)}
	groups[0].Previous = "politician"
	for g, l := range label(groups) {
		if want := []string{"politician: Deputado", "politician: Senador", "company"}[g]; l.Name != want || slices.Contains(l.Terms, "da") {
			t.Errorf("got %q, want %q", l, want)
		}
	}
}
