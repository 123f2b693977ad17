package text

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/par"
)

func TestOf(t *testing.T) {
	const attrs = `{"a.b":"dotted","a":{"c":"inner"},"body":" two\nlines ","n":1.50,"tags":["x",7,[true],{"k":"v"},null," "],"*":"star","blank":" "}`
	for names, want := range map[string]string{
		"body": "two\nlines", "n,body": "1.5\ntwo\nlines", "tags": "x\n7\ntrue\nv", "a.b,a.c": "dotted\ninner", "*": "star",
		"blank,missing,b*,body.x,tags.0": "",
	} {
		if got := Of(attrs, strings.Split(names, ",")); got != want {
			t.Errorf("%s gave %q, want %q", names, got, want)
		}
	}
	long := Of(`{"body":"`+strings.Repeat("語", api.MaxTextBytes)+`"}`, []string{"body"})
	if len(long) != api.MaxTextBytes/3*3 || !utf8.ValidString(long) || Of("", []string{"body"}) != "" {
		t.Errorf("a long text was cut to %d bytes", len(long))
	}
}

func cosine(a, b []float32) (dot float64) {
	for i := range a {
		dot += float64(a[i] * b[i])
	}
	return dot
}

func TestSpellingsOfOneTextHaveOneVector(t *testing.T) {
	var m Model
	for _, same := range [][]string{
		{"Café crème", "cafe creme", "CAFÉ, CRÈME!", norm.NFD.String("café crème"), "ｃａｆé\u00a0crè\u00adme"},
		{"Straße", "STRASSE", "STRAẞE"}, {"οδός", "ΟΔΟΣ"}, {"İstanbul ılık", "istanbul ILIK"}, {"Ёлка", "елка"},
		{"كِتَابٌ جديد", "كتـــاب جديد"}, {"שָׁלוֹם", "שלום"}, {"한국어", norm.NFD.String("한국어")},
		{"ガイド", "ｶﾞｲﾄﾞ", norm.NFD.String("ガイド")}, {"\u0958िला", "क\u093cिला"}, {"👍", "👍🏽"}, {"❤", "❤\ufe0f"},
	} {
		for _, other := range same {
			if v := m.Encode(other); v == nil || !slices.Equal(v, m.Encode(same[0])) {
				t.Errorf("%q differs from %q", other, same[0])
			}
		}
	}
	for _, differing := range [][2]string{{"दिल", "दाल"}, {"ข้าว", "ขาว"}, {"パン", "バン"}, {"😀", "😡"}, {"404", "500"}} {
		if a, b := m.Encode(differing[0]), m.Encode(differing[1]); cosine(a, b) > 0.8 {
			t.Errorf("%q are alike", differing)
		}
	}
	for _, nothing := range []string{"", " \n", "?!… ---", "\u0301\u093f", "\xff\x00"} {
		if m.Encode(nothing) != nil {
			t.Errorf("%q has a vector", nothing)
		}
	}
}

// In each script the first two texts are about a lost card, and the last two about tomorrow's weather.
func TestTextsOfATopicAreNearestInAnyScript(t *testing.T) {
	for _, texts := range [][]string{
		{"I lost my credit card", "blocking lost cards", "weather forecast for tomorrow", "what will tomorrow's wether be"},
		{"Kreditkarte verloren", "Kreditkartensperrung bitte", "Wettervorhersage für morgen", "Wie wird das Wetter"},
		{"我的信用卡丢了", "信用卡丢失怎么办", "明天天气怎么样", "请告诉我明天的天气预报"},
		{"クレジットカードをなくしました", "カードの紛失を届けたい", "明日の天気を教えて", "天気予報はどうですか"},
		{"신용카드를 잃어버렸어요", "신용카드 분실 신고", "내일 날씨가 어때요", "내일의 날씨를 알려줘"},
		{"ฉันทำบัตรเครดิตหาย", "แจ้งอายัดบัตรเครดิต", "พรุ่งนี้อากาศเป็นอย่างไร", "พยากรณ์อากาศวันพรุ่งนี้"},
		{"मेरा क्रेडिट कार्ड खो गया", "खोए कार्डों को बंद करें", "कल मौसम कैसा रहेगा", "कल के मौसम का हाल"},
		{"فقدت بطاقتي الائتمانية", "إيقاف البطاقة الائتمانية", "كيف الطقس غدا", "توقعات طقس الغد والطقس اليوم"},
		{"💳❌😭", "😱💳", "☀️🌧️❓", "🌧️☔"},
	} {
		v := EncodeAll(t.Context(), texts)
		within := min(cosine(v[0], v[1]), cosine(v[2], v[3]))
		across := max(cosine(v[0], v[2]), cosine(v[0], v[3]), cosine(v[1], v[2]), cosine(v[1], v[3]))
		if within <= across || math.Abs(cosine(v[0], v[0])-1) > 1e-5 {
			t.Errorf("%q: %.2f within topics, %.2f across", texts, within, across)
		}
	}
}

func TestLearningGoesByTheOrderOfTextsAlone(t *testing.T) {
	random, texts := rand.New(rand.NewPCG(1, 1)), make([]string, counted+500)
	for i := range texts {
		texts[i] = fmt.Sprintf("the %c%c of %d", 'a'+random.IntN(26), 'a'+random.IntN(26), random.IntN(50))
	}
	var whole, pieces, stored, before Model
	want := whole.Learn(t.Context(), len(texts), func(i int) string { return texts[i] })
	var got [][]float32
	for piece := range slices.Chunk(texts, len(texts)/7) {
		old := before.Encode("the ab")
		got = append(got, pieces.Learn(par.Serial(t.Context()), len(piece), func(i int) string { return piece[i] })...)
		var w wire.Writer
		pieces.AppendChanges(&w, &before)
		in := wire.NewReader(w)
		if stored.ReadChanges(in); in.Close() != nil || !slices.Equal(old, before.Encode("the ab")) {
			t.Fatal("the changes cannot be read, or a view has changed")
		}
		before = pieces.View()
	}
	if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(stored, whole) {
		t.Error("the pieces gave other vectors or counts than the whole")
	}
}

func TestAQueueMatchesAList(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var q, view Queue
	var want, seen []entry
	list := func(q *Queue) (all []entry) {
		for slot, seq := range q.All() {
			all = append(all, entry{slot, seq})
		}
		return all
	}
	for seq := range uint64(10_000) {
		slot := random.Int32N(60)
		want = slices.DeleteFunc(want, func(e entry) bool { return e.slot == slot })
		if random.IntN(3) == 0 {
			q.Remove(slot)
		} else {
			q.Push(slot, seq)
			want = append(want, entry{slot, seq})
		}
		if !slices.Equal(list(&q), want) || q.Len() != len(want) || len(want) > 0 && q.Oldest() != want[0].seq || !slices.Equal(list(&view), seen) {
			t.Fatalf("at %d the queue has %v, want %v", seq, list(&q), want)
		}
		if seq%50 == 0 {
			view, seen = q.View(), slices.Clone(want)
		}
	}
	if q.entries.Len() > 2000 {
		t.Errorf("%d entries are kept for %d nodes", q.entries.Len(), q.Len())
	}
}

func FuzzEncode(f *testing.F) {
	f.Add("ﷺ ß ßß a\u0301 語語 ่่่ 👨‍👩‍👧 \xf0\x9f")
	f.Fuzz(func(t *testing.T, text string) {
		if v := new(Model).Encode(Cut(text)); v != nil && !(math.Abs(cosine(v, v)-1) < 1e-4) {
			t.Errorf("the vector has the squared length %v", cosine(v, v))
		}
	})
}

func BenchmarkEncode(b *testing.B) {
	for name, text := range map[string]string{
		"short": "how do i report that my credit card was stolen",
		"long":  strings.Repeat("Die Größe der Datei überschreitet das Limit, deshalb schlägt das Hochladen fehl. ", 100),
		"han":   strings.Repeat("我的信用卡丢了，请告诉我怎么办。", 10),
	} {
		b.Run(name, func(b *testing.B) {
			texts := slices.Repeat([]string{text}, 10_000)
			for b.SetBytes(int64(len(texts) * len(text))); b.Loop(); {
				EncodeAll(b.Context(), texts)
			}
		})
	}
}

// Stored vectors and counts must go on fitting new texts and phrases, so another encoding needs another name than builtin.
func TestTheEncodingNeverChanges(t *testing.T) {
	texts := []string{"my card 42 is lost 😱", "我的カード บัตร कार्ड بطاقة", strings.Repeat("the card is late, ", 9) + "the Straße"}
	sum := 0.0
	for _, v := range new(Model).Learn(t.Context(), len(texts), func(i int) string { return texts[i] }) {
		for c, value := range v {
			sum += math.Sin(float64(c)) * float64(value)
		}
	}
	if want := 1.599824; math.Abs(sum-want) > 1e-5 {
		t.Errorf("the sum is %.6f, want %.6f", sum, want)
	}
}
