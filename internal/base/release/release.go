// Package release knows which version of embedd this is.
package release

import "runtime/debug"

// name is set by scripts/release.
var name string

// Version returns the name of the release, or what Go knows about the build.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); name == "" && ok {
		return info.Main.Version
	}
	return name
}
