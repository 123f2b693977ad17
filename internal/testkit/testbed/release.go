package testbed

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Releases returns the released commits, the oldest first.
func Releases() ([]string, error) {
	list, err := os.ReadFile(filepath.Join(Root(), ".ci", "releases"))
	if err != nil {
		return nil, fmt.Errorf("reading the list of releases: %w", err)
	}
	commits := strings.Fields(string(list))
	if len(commits) == 0 {
		return nil, errors.New(".ci/releases is empty; list each released commit on a line")
	}
	return commits, nil
}

// BuildCommit is Build for a commit. The binary is named after it, so one folder
// can hold several.
func BuildCommit(ctx context.Context, folder, commit string) (string, error) {
	source, err := os.MkdirTemp("", "embedd-source-")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(source)
	if err := checkOut(ctx, commit, source); err != nil {
		return "", err
	}
	binary, err := filepath.Abs(filepath.Join(folder, "embedd-"+commit))
	if err != nil {
		return "", err
	}
	return build(ctx, source, binary, "./cmd/embedd", []string{"-buildvcs=false"})
}

// checkOut writes the files of a commit into an empty folder.
func checkOut(ctx context.Context, commit, folder string) error {
	var complaint bytes.Buffer
	git := exec.CommandContext(ctx, "git", "archive", "--format=zip", commit)
	git.Dir = Root()
	git.Stderr = &complaint
	archive, err := git.Output()
	if err != nil {
		return fmt.Errorf("git cannot read the commit %s; use a clone with the whole history (git fetch --unshallow): %w\n%s", commit, err, &complaint)
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return err
	}
	return os.CopyFS(folder, files)
}
