version: "2"

run:
  allow-parallel-runners: true
  build-tags: [recipes]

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
            - "${base-path}/fs/*.go"
            - "!$test"
          allow:
            - github.com/ghostfs/ghostfs/fs/internal/
            - github.com/ghostfs/ghostfs/ghost$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: fs imports only ghost and its own parts }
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
        # Within ghost/internal, from the bottom up.
        base:
          list-mode: lax
          files: ["${base-path}/ghost/internal/**", "!${base-path}/ghost/internal/project/**", "!${base-path}/ghost/internal/pending/**", "!${base-path}/ghost/internal/apps/**", "!${base-path}/ghost/internal/checkout/**", "!${base-path}/ghost/internal/store/**", "!${base-path}/ghost/internal/nog/**", "!${base-path}/ghost/internal/live/**", "!${base-path}/ghost/internal/access/**", "!${base-path}/ghost/internal/tracks/**", "!${base-path}/ghost/internal/branch/**", "!${base-path}/ghost/internal/alert/**", "!${base-path}/ghost/internal/schema/**", "!${base-path}/ghost/internal/botpress/**", "!${base-path}/ghost/internal/reconcile/**", "!${base-path}/ghost/internal/host/**", "!$test"]
          allow:
            - github.com/ghostfs/ghostfs/ghost/internal/below$
            - github.com/ghostfs/ghostfs/ghost/internal/model$
            - github.com/ghostfs/ghostfs/ghost/internal/textfile$
            - github.com/ghostfs/ghostfs/ghost/internal/diff$
            - github.com/ghostfs/ghostfs/ghost/internal/document$
            - github.com/ghostfs/ghostfs/ghost/internal/merge$
            - github.com/ghostfs/ghostfs/ghost/internal/stopped$
            - github.com/ghostfs/ghostfs/ghost/internal/markdown$
            - github.com/ghostfs/ghostfs/ghost/internal/tina$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: "formats and values import only each other" }
        no-database:
          list-mode: lax
          files: ["${base-path}/ghost/internal/project/**", "${base-path}/ghost/internal/pending/**", "${base-path}/ghost/internal/apps/**", "${base-path}/ghost/internal/checkout/**", "!$test"]
          allow:
            - github.com/ghostfs/ghostfs/ghost/internal/author$
            - github.com/ghostfs/ghostfs/ghost/internal/diff$
            - github.com/ghostfs/ghostfs/ghost/internal/fpm$
            - github.com/ghostfs/ghostfs/ghost/internal/git$
            - github.com/ghostfs/ghostfs/ghost/internal/merge$
            - github.com/ghostfs/ghostfs/ghost/internal/below$
            - github.com/ghostfs/ghostfs/ghost/internal/model$
            - github.com/ghostfs/ghostfs/ghost/internal/peer$
            - github.com/ghostfs/ghostfs/ghost/internal/pending$
            - github.com/ghostfs/ghostfs/ghost/internal/project$
            - github.com/ghostfs/ghostfs/ghost/internal/rename$
            - github.com/ghostfs/ghostfs/ghost/internal/source$
            - github.com/ghostfs/ghostfs/ghost/internal/textfile$
            - github.com/ghostfs/ghostfs/ghost/internal/tina$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: "these work without a database" }
        store:
          list-mode: lax
          files: ["${base-path}/ghost/internal/store/**", "${base-path}/ghost/internal/nog/**", "!$test"]
          allow:
            - github.com/ghostfs/ghostfs/ghost/internal/bucket$
            - github.com/ghostfs/ghostfs/ghost/internal/stopped$
            - github.com/ghostfs/ghostfs/ghost/internal/below$
            - github.com/ghostfs/ghostfs/ghost/internal/model$
            - github.com/ghostfs/ghostfs/ghost/internal/store$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: "the store knows rows, not rules" }
        live:
          list-mode: lax
          files: ["${base-path}/ghost/internal/live/*.go", "!$test"]
          allow:
            - github.com/ghostfs/ghostfs/ghost/internal/diff$
            - github.com/ghostfs/ghostfs/ghost/internal/fpm$
            - github.com/ghostfs/ghostfs/ghost/internal/merge$
            - github.com/ghostfs/ghostfs/ghost/internal/author$
            - github.com/ghostfs/ghostfs/ghost/internal/below$
            - github.com/ghostfs/ghostfs/ghost/internal/model$
            - github.com/ghostfs/ghostfs/ghost/internal/pending$
            - github.com/ghostfs/ghostfs/ghost/internal/project$
            - github.com/ghostfs/ghostfs/ghost/internal/store$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: "live lies below all that uses it" }
        on-live:
          list-mode: lax
          files: ["${base-path}/ghost/internal/access/**", "${base-path}/ghost/internal/tracks/**", "${base-path}/ghost/internal/branch/**", "${base-path}/ghost/internal/alert/**", "${base-path}/ghost/internal/schema/**", "${base-path}/ghost/internal/botpress/**", "!$test"]
          allow:
            - github.com/ghostfs/ghostfs/ghost/internal/author$
            - github.com/ghostfs/ghostfs/ghost/internal/diff$
            - github.com/ghostfs/ghostfs/ghost/internal/document$
            - github.com/ghostfs/ghostfs/ghost/internal/fpm$
            - github.com/ghostfs/ghostfs/ghost/internal/live$
            - github.com/ghostfs/ghostfs/ghost/internal/merge$
            - github.com/ghostfs/ghostfs/ghost/internal/below$
            - github.com/ghostfs/ghostfs/ghost/internal/model$
            - github.com/ghostfs/ghostfs/ghost/internal/nog$
            - github.com/ghostfs/ghostfs/ghost/internal/pending$
            - github.com/ghostfs/ghostfs/ghost/internal/project$
            - github.com/ghostfs/ghostfs/ghost/internal/rename$
            - github.com/ghostfs/ghostfs/ghost/internal/store$
            - github.com/ghostfs/ghostfs/ghost/internal/textfile$
            - github.com/ghostfs/ghostfs/ghost/internal/tina$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: "these use live, and not each other" }
        reconcile:
          list-mode: lax
          files: ["${base-path}/ghost/internal/reconcile/**", "!$test"]
          allow:
            - github.com/ghostfs/ghostfs/ghost/internal/git$
            - github.com/ghostfs/ghostfs/ghost/internal/alert$
            - github.com/ghostfs/ghostfs/ghost/internal/author$
            - github.com/ghostfs/ghostfs/ghost/internal/diff$
            - github.com/ghostfs/ghostfs/ghost/internal/live$
            - github.com/ghostfs/ghostfs/ghost/internal/merge$
            - github.com/ghostfs/ghostfs/ghost/internal/below$
            - github.com/ghostfs/ghostfs/ghost/internal/model$
            - github.com/ghostfs/ghostfs/ghost/internal/pending$
            - github.com/ghostfs/ghostfs/ghost/internal/project$
            - github.com/ghostfs/ghostfs/ghost/internal/schema$
            - github.com/ghostfs/ghostfs/ghost/internal/rename$
            - github.com/ghostfs/ghostfs/ghost/internal/source$
            - github.com/ghostfs/ghostfs/ghost/internal/store$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: "reconcile knows no hosts, branches or sync" }
        host:
          list-mode: lax
          files: ["${base-path}/ghost/internal/host/**", "!$test"]
          allow:
            - github.com/ghostfs/ghostfs/ghost/internal/alert$
            - github.com/ghostfs/ghostfs/ghost/internal/branch$
            - github.com/ghostfs/ghostfs/ghost/internal/live$
            - github.com/ghostfs/ghostfs/ghost/internal/below$
            - github.com/ghostfs/ghostfs/ghost/internal/model$
            - github.com/ghostfs/ghostfs/ghost/internal/peer$
            - github.com/ghostfs/ghostfs/ghost/internal/project$
            - github.com/ghostfs/ghostfs/ghost/internal/reconcile$
            - github.com/ghostfs/ghostfs/ghost/internal/store$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: "host is the top of ghost/internal" }
        fs-internal:
          list-mode: lax
          files: ["${base-path}/fs/internal/**", "!${base-path}/fs/internal/saves/**", "!$test"]
          allow:
            - github.com/ghostfs/ghostfs/digest$
            - github.com/ghostfs/ghostfs/fs/internal/
            - github.com/ghostfs/ghostfs/ghost$
            - github.com/ghostfs/ghostfs/ghost/query$
          deny:
            - { pkg: github.com/ghostfs/ghostfs/, desc: "the parts of fs know nothing of its tree" }
        rich-text:
          list-mode: lax
          files: ["!${base-path}/ghost/query/**", "!${base-path}/ghost/internal/richtext/**", "!$test"]
          deny:
            - { pkg: github.com/ghostfs/ghostfs/ghost/internal/markdown, desc: only queries know rich text }
            - { pkg: github.com/ghostfs/ghostfs/ghost/internal/richtext, desc: only queries know rich text }
        saves:
          list-mode: strict
          files: ["${base-path}/fs/internal/saves/**", "!$test"]
          # The rules for saves do no I/O. They take only types from ghost.
          allow: [maps$, math$, path$, regexp$, slices$, strings$, sync/atomic$, syscall$, time$, github.com/ghostfs/ghostfs/ghost$]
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
