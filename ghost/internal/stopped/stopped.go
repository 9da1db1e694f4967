// Package stopped finds the processes that waiting is no use for. It knows only what /proc shows.
package stopped

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"strings"
)

// Is reports whether a process is known to be stopped, as by SIGSTOP or a debugger.
func Is(pid int) bool {
	stat, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	// The state follows the program's name, which may itself hold a parenthesis.
	state := bytes.TrimSpace(stat[bytes.LastIndexByte(stat, ')')+1:])
	return len(state) > 0 && (state[0] == 'T' || state[0] == 't')
}

// Holder returns a stopped process that holds a write lock on the file with that inode number, or zero.
func Holder(inode uint64) int {
	locks, _ := os.ReadFile("/proc/locks")
	for line := range strings.Lines(string(locks)) {
		// 1: POSIX ADVISORY WRITE 4321 fe:00:987654 120 120
		fields := strings.Fields(line)
		if len(fields) < 6 || fields[3] != "WRITE" || !strings.HasSuffix(fields[5], ":"+strconv.FormatUint(inode, 10)) {
			continue
		}
		if pid, _ := strconv.Atoi(fields[4]); Is(pid) {
			return pid
		}
	}
	return 0
}

// Advice says what to do about a stopped process.
func Advice(pid int) string {
	return fmt.Sprintf("process %d is stopped; continue it with `kill -CONT %[1]d`, or end it", pid)
}
