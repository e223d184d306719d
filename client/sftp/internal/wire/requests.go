package wire

const (
	typeInit     = 1
	typeVersion  = 2
	typeOpen     = 3
	typeClose    = 4
	typeRead     = 5
	typeWrite    = 6
	typeLstat    = 7
	typeSetStat  = 9
	typeOpenDir  = 11
	typeReadDir  = 12
	typeRemove   = 13
	typeMkdir    = 14
	typeRmdir    = 15
	typeRealPath = 16
	typeStat     = 17
	typeRename   = 18
	typeReadLink = 19
	typeSymlink  = 20
	typeStatus   = 101
	typeHandle   = 102
	typeData     = 103
	typeName     = 104
	typeAttrs    = 105
	typeExtended = 200
	typeExtReply = 201
)

// The extensions.
const (
	Fsync       = "fsync@openssh.com"
	Limits      = "limits@openssh.com"
	PosixRename = "posix-rename@openssh.com"
	StatVFS     = "statvfs@openssh.com"
)

// The ways to open a file.
const (
	ForReading = 0x01
	ForWriting = 0x02
	AsNew      = 0x08 | 0x20
)

func (c *Conn) ask(kind byte, args ...string) *Call {
	p := request(kind)
	for _, arg := range args {
		p = p.string(arg)
	}
	return c.send(p, 0)
}

// Open yields a handle.
func (c *Conn) Open(path string, how uint32, a Attrs) *Call {
	return c.send(request(typeOpen).string(path).uint32(how).attrs(a), 0)
}

// OpenDir yields a handle.
func (c *Conn) OpenDir(path string) *Call { return c.ask(typeOpenDir, path) }

// CloseHandle must be a handle's last use, as the server gives it out again.
func (c *Conn) CloseHandle(handle string) *Call { return c.ask(typeClose, handle) }

// Read yields data, which may be short anywhere in a file, or [EOF].
func (c *Conn) Read(handle string, offset int64, size int) *Call {
	return c.send(request(typeRead).string(handle).uint64(uint64(offset)).uint32(uint32(size)), size)
}

// Write copies data before it returns.
func (c *Conn) Write(handle string, offset int64, data []byte) *Call {
	return c.send(append(request(typeWrite).string(handle).uint64(uint64(offset)).uint32(uint32(len(data))), data...), 0)
}

// ReadDir yields names, or [EOF].
func (c *Conn) ReadDir(handle string) *Call { return c.ask(typeReadDir, handle) }

// Stat yields the attributes of what the path leads to.
func (c *Conn) Stat(path string) *Call { return c.ask(typeStat, path) }

// Lstat yields attributes, without following a link.
func (c *Conn) Lstat(path string) *Call { return c.ask(typeLstat, path) }

// SetStat changes attributes.
func (c *Conn) SetStat(path string, a Attrs) *Call {
	return c.send(request(typeSetStat).string(path).attrs(a), 0)
}

// Mkdir makes one folder.
func (c *Conn) Mkdir(path string) *Call {
	return c.send(request(typeMkdir).string(path).attrs(Attrs{}), 0)
}

// Remove deletes anything but a folder.
func (c *Conn) Remove(path string) *Call { return c.ask(typeRemove, path) }

// Rmdir deletes an empty folder.
func (c *Conn) Rmdir(path string) *Call { return c.ask(typeRmdir, path) }

// Rename refuses an existing target on most servers.
func (c *Conn) Rename(from, to string) *Call { return c.ask(typeRename, from, to) }

// RealPath yields a path.
func (c *Conn) RealPath(path string) *Call { return c.ask(typeRealPath, path) }

// ReadLink yields a path.
func (c *Conn) ReadLink(path string) *Call { return c.ask(typeReadLink, path) }

// Symlink sends its arguments in OpenSSH's order, which servers follow rather than the draft's.
func (c *Conn) Symlink(path, leadsTo string) *Call { return c.ask(typeSymlink, leadsTo, path) }

// Extended makes the request of an extension, which is [Unsupported] if the server lacks it.
func (c *Conn) Extended(name string, args ...string) *Call {
	if c.Has(name) {
		return c.ask(typeExtended, append([]string{name}, args...)...)
	}
	call := &Call{err: &Status{Code: Unsupported}, done: make(chan struct{})}
	close(call.done)
	return call
}

// SetLinkStat is SetStat for a link itself, by an extension of OpenSSH's.
func (c *Conn) SetLinkStat(path string, a Attrs) *Call {
	const name = "lsetstat@openssh.com"
	if !c.Has(name) {
		return c.Extended(name)
	}
	return c.send(request(typeExtended).string(name).string(path).attrs(a), 0)
}
