package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/files/format"
)

// printQuestion prints an error that has a question, with the command for each choice. It repeats no secret.
func printQuestion(w io.Writer, err error, q *format.Question, args []string) {
	command := "embedd "
	if !slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "--token") || access.Redact(arg) != arg }) {
		for _, arg := range args {
			command += format.ShellWord(arg) + " "
		}
	} else {
		command += "… "
	}
	text := strings.Replace(err.Error(), q.Commands(""), q.Commands(command), 1)
	for line := range strings.SplitSeq("embedd: "+text, "\n") {
		fmt.Fprintln(w, printable(line))
	}
}
