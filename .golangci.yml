version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - containedctx
    - copyloopvar
    - durationcheck
    - errorlint
    - gocritic
    - gocognit
    - intrange
    - misspell
    - nilerr
    - nilnil
    - noctx
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    gocognit:
      min-complexity: 40
    misspell:
      ignore-rules: [pich] # an author
  exclusions:
    presets: [std-error-handling]
    rules:
      # spacetest is a vocabulary for tests.
      - {path: _test\.go, text: dot.imports}
      - {path: internal/testkit/spacetest/, text: should have comment}

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/embedd/embedd]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
