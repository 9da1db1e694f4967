version: "2"

run:
  allow-parallel-runners: true

linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, misspell, nilerr, unconvert]
  settings:
    depguard:
      # Each rule denies the whole module, and allows what lies below its layer. A "$" ends an exact name.
      rules:
        cmd:
          list-mode: lax
          files:
            - "${base-path}/cmd/**"
            - "!$test"
          allow:
            - github.com/ghostfs/ghostfs/cmd/
            - github.com/ghostfs/ghostfs/digest$
            - github.com/ghostfs/ghostfs/fs$
            - github.com/ghostfs/ghostfs/ghost$
            - github.com/ghostfs/ghostfs/ghost/feed$
            - github.com/ghostfs/ghostfs/ghost/query$
            - github.com/ghostfs/ghostfs/ghost/server$
            - github.com/ghostfs/ghostfs/metrics$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: commands use the exported packages }
        fs:
          list-mode: lax
          files:
            - "${base-path}/fs/**"
            - "!$test"
          allow:
            - github.com/ghostfs/ghostfs/digest$
            - github.com/ghostfs/ghostfs/ghost$
            - github.com/ghostfs/ghostfs/ghost/query$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: "fs imports only ghost, digest and query" }
        server:
          list-mode: lax
          files:
            - "${base-path}/ghost/server/**"
            - "!$test"
          allow:
            - github.com/ghostfs/ghostfs/digest$
            - github.com/ghostfs/ghostfs/ghost$
            - github.com/ghostfs/ghostfs/ghost/feed$
            - github.com/ghostfs/ghostfs/ghost/internal/
            - github.com/ghostfs/ghostfs/ghost/query$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: "the server imports only ghost, its internals, digest, feed and query" }
        views:
          list-mode: lax
          files:
            - "${base-path}/digest/**"
            - "${base-path}/metrics/**"
            - "${base-path}/ghost/*/**"
            - "!${base-path}/ghost/internal/**"
            - "!${base-path}/ghost/server/**"
            - "!$test"
          allow:
            - github.com/ghostfs/ghostfs/ghost$
            - github.com/ghostfs/ghostfs/ghost/internal/
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: a view imports only ghost and its internals }
        ghost:
          list-mode: lax
          files:
            - "${base-path}/ghost/*.go"
            - "!$test"
          allow:
            - github.com/ghostfs/ghostfs/ghost/internal/
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: ghost imports only its internal packages }
        internal:
          list-mode: lax
          files:
            - "${base-path}/ghost/internal/**"
            - "!$test"
          allow:
            - github.com/ghostfs/ghostfs/ghost/internal/
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: internal packages import only each other }
        store:
          list-mode: lax
          files:
            - "${base-path}/ghost/internal/store/**"
            - "!$test"
          allow:
            - github.com/ghostfs/ghostfs/ghost/internal/bucket$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: the store imports only bucket }
    errcheck:
      exclude-functions:
        - (*math/rand/v2.ChaCha8).Read
        - os.RemoveAll
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
        # A bufio.Writer keeps its first error for Flush.
        - (*bufio.Writer).Write
        - (*bufio.Writer).WriteByte
        - (*bufio.Writer).WriteRune
        - (*bufio.Writer).WriteString
  exclusions:
    rules:
      - linters: [errcheck]
        text: 'Error return value of `.*\.Close` is not checked'

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/ghostfs/ghostfs]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
