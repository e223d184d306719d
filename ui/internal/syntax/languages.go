package syntax

import (
	"path"
	"strings"
)

func toLineEnd(mark string) region { return region{open: mark, class: Comment} }

func comment(open, closing string) region {
	return region{open: open, close: closing, class: Comment, multiline: true}
}

func quoted(mark string) region { return region{open: mark, close: mark, class: String, escapes: true} }

func long(mark string) region { return region{open: mark, close: mark, class: String, multiline: true} }

func apart(r region) region {
	r.wordStart = true
	return r
}

func likeC(keywords string, more ...region) language {
	return language{
		regions:  append(more, toLineEnd("//"), comment("/*", "*/"), quoted(`"`), quoted("'")),
		keywords: "break case continue default else false for if return switch true " + keywords,
	}
}

func likeShell(keywords string, more ...region) language {
	return language{regions: append(more, apart(toLineEnd("#")), quoted(`"`), apart(quoted("'"))), keywords: keywords}
}

// kindOf returns the extension, or what stands for one.
func kindOf(name, firstLine string) string {
	if command, ok := strings.CutPrefix(firstLine, "#!"); ok {
		for word := range strings.FieldsSeq(command) {
			if word = path.Base(word); word != "env" && word[0] != '-' {
				return strings.TrimRight(word, "0123456789.")
			}
		}
	}
	name = strings.ToLower(name)
	return name[strings.LastIndexByte(name, '.')+1:]
}

func languageOf(name, firstLine string) language {
	const classes = "abstract catch class do enum extends final finally implements import interface new null private protected public static super this throw try void while "
	switch kindOf(name, firstLine) {
	case "go":
		return likeC("chan const defer fallthrough func go goto import interface iota map nil package range select struct type var", long("`"))
	case "c", "h", "cc", "cpp", "cxx", "hpp", "m", "mm", "cu", "glsl":
		return likeC(classes + "NULL auto bool char const constexpr define delete double endif extern float goto ifdef ifndef include inline int long namespace nullptr short signed sizeof struct template typedef typename union unsigned using virtual volatile")
	case "java", "cs", "kt", "kts", "scala", "groovy", "gradle", "dart", "swift":
		return likeC(classes+"async await bool boolean const def double extension float fun func guard in instanceof int is let long namespace nil object override package protocol record self struct throws using val var when", long(`"""`))
	case "js", "mjs", "cjs", "jsx", "ts", "tsx", "node":
		return likeC(classes+"as async await const delete export from function in instanceof let of readonly type typeof undefined var yield", long("`"))
	case "php":
		return likeC(classes+"array as const echo elseif fn foreach function namespace require use", apart(toLineEnd("#")))
	case "rs", "zig":
		rust := likeC("as async await const crate defer dyn enum fn impl in let loop match mod move mut pub ref self Self static struct trait try type unsafe use var where while")
		rust.regions[len(rust.regions)-1] = region{open: `'"`, close: "'", class: String} // any other ' may start a lifetime
		return rust
	case "proto":
		return likeC("enum import map message oneof option optional package repeated returns rpc service stream syntax")
	case "css", "scss", "less":
		return language{regions: []region{comment("/*", "*/"), quoted(`"`), quoted("'")}, keys: true, keywords: "import important media"}
	case "py", "pyi", "python":
		return language{
			regions:  []region{long(`"""`), long("'''"), toLineEnd("#"), quoted(`"`), quoted("'")},
			keywords: "False None True and as assert async await break class continue def del elif else except finally for from global if import in is lambda nonlocal not or pass raise return try while with yield",
		}
	case "rb", "ruby", "gemfile", "rakefile", "ex", "exs", "jl":
		return likeShell("and begin break case class def defmodule do else elsif end ensure false for function if in module next nil not or require rescue return self then true unless until when while yield")
	case "pl", "pm", "perl", "r", "awk", "ps1":
		return likeShell("else elsif for foreach function if in last local my next our package param print return sub unless until use while")
	case "sh", "bash", "zsh", "ksh", "dash", "fish", "bashrc", "zshrc", "profile":
		return likeShell("case do done elif else end esac exit export fi for function if in local readonly return set then trap until while")
	case "makefile", "mk", "cmake", "dockerfile", "containerfile":
		return likeShell("ADD ARG CMD COPY ENTRYPOINT ENV EXPOSE FROM LABEL RUN USER VOLUME WORKDIR define else endef endif export if ifdef ifeq ifndef ifneq include")
	case "lua":
		return language{
			regions:  []region{comment("--[[", "]]"), toLineEnd("--"), quoted(`"`), quoted("'")},
			keywords: "and break do else elseif end false for function if in local nil not or repeat return then true until while",
		}
	case "sql":
		return language{
			regions: []region{toLineEnd("--"), comment("/*", "*/"), quoted("'")}, anyCase: true,
			keywords: "alter and as begin by case commit create default delete distinct drop else end exists from group having in index inner insert into is join key left like limit not null on or order primary references select set table then union unique update values view when where with",
		}
	}
	return dataLanguage(kindOf(name, firstLine), firstLine)
}

func dataLanguage(kind, firstLine string) language {
	if strings.HasPrefix(firstLine, "<?xml") {
		kind = "xml"
	}
	switch kind {
	case "json", "jsonl", "ndjson", "jsonc", "ipynb":
		return language{regions: []region{quoted(`"`), toLineEnd("//")}, keys: true, keywords: "false null true"}
	case "yaml", "yml", "toml", "ini", "conf", "cfg", "env", "properties", "service", "desktop", "tf", "hcl":
		settings := likeShell("false null true", long(`"""`))
		settings.keys, settings.lines = true, []region{{open: "[", class: Keyword}, toLineEnd(";")}
		return settings
	case "html", "htm", "xml", "svg", "xhtml", "plist", "vue", "xmp", "mpd":
		return language{regions: []region{comment("<!--", "-->"), apart(quoted(`"`)), apart(quoted("'"))}, tags: true, prose: true}
	case "md", "markdown":
		return language{
			regions: []region{long("```"), {open: "`", close: "`", class: String}},
			lines:   []region{{open: "#", class: Name}, toLineEnd(">")}, prose: true,
		}
	case "diff", "patch":
		return language{prose: true, lines: []region{
			{open: "+++", class: Keyword}, {open: "---", class: Keyword}, {open: "@@", class: Name}, {open: "+", class: Added}, {open: "-", class: Removed},
		}}
	case "m3u", "m3u8", "gitignore":
		return language{lines: []region{toLineEnd("#")}, prose: true}
	}
	return language{}
}
