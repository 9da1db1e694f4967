package store

/*
#include <string.h>

// The start of struct sqlite3_vfs, and room for the rest of its version 3. SQLite only ever adds to its end.
typedef struct vfs {
	int version, file_size, max_path;
	struct vfs *next;
	const char *name;
	void *data, *open, *delete, *access;
	int (*full_path)(struct vfs *, const char *, int, char *);
	void *rest[12];
} vfs;

extern vfs *sqlite3_vfs_find(const char *);
extern int sqlite3_vfs_register(vfs *, int);

static int as_given(vfs *unused, const char *path, int room, char *out) {
	if (strlen(path) >= (size_t)room) return 14; // SQLITE_CANTOPEN
	strcpy(out, path);
	return 0;
}

static void register_verbatim(void) {
	static vfs verbatim;
	verbatim = *sqlite3_vfs_find("unix");
	verbatim.version = 3;
	verbatim.name = "verbatim";
	verbatim.full_path = as_given;
	sqlite3_vfs_register(&verbatim, 0);
}
*/
import "C"

import "sync"

// verbatimVFS returns the name of a SQLite VFS that opens an absolute path as it is given. SQLite's own resolves
// symbolic links first, which turns a path of package below into one that leads through the mount.
var verbatimVFS = sync.OnceValue(func() string {
	C.register_verbatim()
	return "verbatim"
})
