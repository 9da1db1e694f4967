version: "2"

run:
  allow-parallel-runners: true

linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, misspell, nilerr, unconvert]
  settings:
    depguard:
      rules:
        core:
          files: ["${base-path}/ghost/**", "!${base-path}/ghost/server/**", "!$test"]
          deny:
            - { pkg: github.com/ghostfs/ghostfs/fs, desc: imports point toward ghost }
            - { pkg: github.com/ghostfs/ghostfs/digest, desc: imports point toward ghost }
            - { pkg: github.com/ghostfs/ghostfs/metrics, desc: imports point toward ghost }
            - { pkg: github.com/ghostfs/ghostfs/ghost/server, desc: imports point toward ghost }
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
