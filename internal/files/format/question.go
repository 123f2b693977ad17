package format

import (
	"fmt"
	"strings"
)

// Question is the error for a file that can be read in several ways, which give different maps.
type Question struct {
	Cause   error
	Choices []Choice
}

// Choice is one answer to a Question.
type Choice struct {
	Flags string // to add to the command, quoted for a shell
	What  string // the file then holds
}

// ask returns a question, or just the cause if there is no choice.
func ask(cause error, choices ...Choice) error {
	if len(choices) == 0 {
		return cause
	}
	return &Question{Cause: cause, Choices: choices}
}

func (q *Question) Unwrap() error { return q.Cause }

func (q *Question) Error() string { return q.Cause.Error() + q.Commands("") }

// Commands returns a line for each choice that can be pasted: a command with its flags, and a comment.
func (q *Question) Commands(command string) string {
	width := 0
	for _, c := range q.Choices {
		width = max(width, len(c.Flags))
	}
	var out strings.Builder
	for _, c := range q.Choices {
		fmt.Fprintf(&out, "\n  %s%-*s   # %s", command, width, c.Flags, c.What)
	}
	return out.String()
}

var safeInShell = lazyPattern(`^[\pL\pN_./=,:@+-]+$`)

// ShellWord returns text as one word of a shell command.
func ShellWord(text string) string {
	if safeInShell().MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
