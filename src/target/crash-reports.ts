// The ways in which programs report a crash, and how to read its kind and stack from each.

/** A crash report in the target's output, or a line that matches one of the user's patterns. */
export interface Alarm {
  /** The kind of fault, with nothing that changes from run to run: `AddressSanitizer: heap-use-after-free`. */
  readonly verdict: string;
  /** The innermost functions of the target's own code, three at most. */
  readonly frames: readonly string[];
  /** The file and line of the innermost frame, or '' if the report does not give them. */
  readonly place: string;
  /** The same for the frame that called it. */
  readonly callPlace?: string;
  readonly text: string;
}

export interface ReportFormat {
  /** Matches the line by which the report is recognised. */
  readonly start: RegExp;
  /** The report begins one line earlier, with a message of any form. */
  readonly hasHeading?: boolean;
  /** Matches each further line. Without it, the report is one line. */
  readonly body?: RegExp;
  /** Matches the last line. Such a report may come slowly, as when a sanitizer looks up its symbols. */
  readonly end?: RegExp;
  /** Its group `said`, or else all its groups, are the verdict. Without it, the verdict is the first line. */
  readonly verdict?: RegExp;
  readonly label?: string;
  /** Matches each frame, with the groups `name` and `place`. */
  readonly frame?: RegExp;
  readonly isInnermostLast?: boolean;
}

const ANY = /(?:)/;
const NATIVE_FRAME =
  /#\d+ +(?:0x[\da-f]+ +)?(?:in )?(?:(?<name>[^\s(].*?) +)??\(?(?<place>[^\s()]+(?::\d+|\+0x[\da-f]+)|<null>|\S+\.\w+)(?::\d+)?\)?(?: \(.*\))?$/gm;
/** A frame is `{module,function,1,[{file,"m.erl"},{line,7}]}`, or `in function m:f/1 (m.erl, line 7)`. */
const ERLANG_FRAME =
  /(?:(?:in function|in call from|clause matching)\s+|(?<=[[,]\s{0,200})\{)(?<name>[a-z][\w@]*[:,]\s*(?:[a-z][\w@]*|'[^'\n]+'))(?:\/\d+(?: \(|\s)|\([^]{0,2000}?\) \(|,\s*(?:\d+|\[[^]{0,2000}?\]),\s*\[(?=\{file|\{error_info|\]\}))(?<place>\S+, line \d+|\{file,\s*"[^"]*"\},\s*\{line,\d+)?/g;

// prettier-ignore
export const REPORT_FORMATS: readonly ReportFormat[] = [
  {
    start: /(?:ERROR|WARNING): \w+Sanitizer: /, body: ANY, end: /SUMMARY: \w+Sanitizer/, frame: NATIVE_FRAME,
    verdict: /(\w+Sanitizer:) (?:attempting )?(.+?)(?= on | \(|:| 0x| in thread|$)/m,
  },
  {
    start: /:\d+:\d+: runtime error: /, body: /^\s+#\d|: note: /, label: 'UndefinedBehaviorSanitizer:',
    verdict: /runtime error: ([^:\n]+)/, frame: NATIVE_FRAME,
  },
  {
    start: /==\d+== (?:Invalid (?:read|write|free)|Conditional jump|Use of uninit|Mismatched free|Process terminating)/,
    body: /==\d+== +\S/, label: 'Valgrind:', verdict: /== ([a-z ]+?)(?= of size|[^a-z ]|$)/im,
    frame: /(?:at|by) 0x[\dA-F]+: (?<name>.+) \((?:in )?(?<place>[^()]+)\)$/gm,
  },
  {
    start: /=CRASH REPORT====|\bError in process <[\d.]+> |^\*\* (?:Generic server|State machine) .* terminating/,
    body: /\S/, label: 'Erlang crash:', frame: ERLANG_FRAME,
    verdict: /(?:exception \w+: |exit value:\s*|Reason for termination ==?\s*(?:\*\* )?)[{\s]*((?:no |bad )[a-z]+ ?[a-z]*|[\w@]+)/,
  },
  { start: /Crash dump is being written to/, hasHeading: true, frame: ERLANG_FRAME },
  {
    start: /^(?:panic|fatal error): |http: panic serving /, body: /^$|^\s|^goroutine |^\[signal|^created by|\)$/,
    label: 'Go', verdict: /(panic|fatal error)(?: serving \S+)?(:(?: runtime error:)? [a-z ]*)/i,
    frame: /^(?<name>\S+)\(.*\)\n\s+(?<place>\S+:\d+)/gm,
  },
  {
    start: /thread '.*' (?:\(\d+\) )?panicked at /, body: ANY, end: /^note: /, label: 'Rust', verdict: /(panic)ked/,
    frame: /^ +\d+: +(?:0x[\da-f]+ - )?(?<name>.+?)(?:::h[\da-f]{16})?$(?:\n +at (?<place>\S+?:\d+))?/gm,
  },
  {
    start: /Traceback \(most recent call last\):/, body: ANY, end: /^[\w.]+(?::|$)/, isInnermostLast: true,
    verdict: /\n([\w.]+)(?::.*)?$/, frame: /File "(?<place>.+", line \d+), in (?<name>\S+)/g,
  },
  { start: /^Fatal Python error: /, body: /^$|^\s|hread /, frame: /File "(?<place>.+", line \d+) in (?<name>\S+)/g },
  // Java, JavaScript and .NET.
  {
    start: /^\s+at (?:.*[a-z>\]]:(?:line )?\d+(?::\d+)?\)?(?: \{| ~?\[.*\])?|.+\((?:Native Method|Unknown Source|<anonymous>)\))$/, hasHeading: true,
    body: /^\s+(?:at |\.\.\. )|^Caused by: /, verdict: /^.*?([\w.$]*(?:Error|Exception)\b(?! in thread)(?: \[\w+\])?)/,
    frame: /^\s+at (?:async )?(?:(?<name>[^(\n]+?) ?\()?(?<place>[^()\n]+?:\d+)(?::\d+)?\)?/gm,
  },
  // The C and C++ libraries.
  { start: /Assertion [`'"].*['"] failed|^Assert(?:ion)? failed|\*\*\* .* detected \*\*\*|^terminate called / },
  { start: /^(?:(?:free|malloc|realloc|munmap_chunk|malloc_consolidate)\(\): |double free or corruption|corrupted (?:size|double))/ },
];

/** These frames belong to the runtime or to the reporting of the fault, and are the same for many faults. */
const RUNTIME_NAME =
  /^(?:_*(?:interceptor|asan|ubsan|msan|tsan|sanitizer|libc|GI|assert|pthread|rust|stack_chk|fortify)_|__(?:asan|sanitizer)::|runtime[./]|(?:core|std|alloc)::|rust_begin|erlang:|proc_lib:|operator (?:new|delete)|(?:abort|raise|panic|_start|[cm]alloc|realloc|free|v?s?n?printf(?:_common)?|(?:mem|strn?)(?:cpy|move|set|cmp|len|cat|dup|chr))$)/;
const RUNTIME_PLACE = /^node:|libsanitizer|compiler-rt|\blib(?:c|[a-z]+san)\.so|vg_replace/;
const TOP_FRAMES = 3;
const MAX_VERDICT = 160;

/** Masks what differs between two reports of one fault. The line number after a file's name stays. */
function masked(text: string): string {
  return text.replace(/0x[\da-f]+|(?<![a-z\d]|\.[a-z]{1,3}:)-?\d+(?:[:.T/-]\d+)*/gi, 'N').trim();
}

/** Reduces a path and line in any format to `file:line`. */
function shortPlace(place: string): string {
  return place
    .replace(/^\{file,\s*"/, '')
    .replace(/"?\}?,\s*\{?line[ ,]/, ':')
    .replace(/^.*\//, '')
    .replace(/(:\d+):\d+$/, '$1');
}

function framesIn(text: string, { frame, isInnermostLast }: ReportFormat): { name: string; place: string }[] {
  // A sanitizer's later stacks say where the memory came from.
  const [stack = ''] = frame === NATIVE_FRAME ? (/#0 [^]*?(?=\n\s*\n|#0 |$)/.exec(text) ?? []) : [text];
  const frames = [...(frame ? stack.matchAll(frame) : [])]
    .map(({ groups }) => ({ name: groups!.name?.replace(/,\s*/, ':') ?? '', place: groups!.place ?? '' }))
    .filter(({ name, place }) => !RUNTIME_NAME.test(name) && !RUNTIME_PLACE.test(place))
    .map(({ name, place }) => ({
      name: /^$|<anonymous>/.test(name) ? shortPlace(place) : name,
      place: shortPlace(place),
    }));
  return isInnermostLast ? frames.reverse() : frames;
}

export function alarmOf(text: string, format: ReportFormat): Alarm {
  const match = format.verdict?.exec(text);
  const said = match?.groups?.said ?? match?.slice(1).join(' ').replace(' :', ':') ?? text.split('\n', 1)[0]!;
  const verdict = masked([format.label, said].filter(Boolean).join(' ')).slice(0, MAX_VERDICT);
  const stack = framesIn(text, format);
  const names = stack.map(({ name }) => name);
  // A stack runs out at any point of a recursion, so the functions that recur identify the fault.
  const recurring = [...new Set(names.filter((name, at) => names.indexOf(name) < at))].sort();
  if (/stack.?overflow|Recursion|Maximum call stack/i.test(text) && recurring.length > 0)
    return { verdict, frames: recurring.slice(0, TOP_FRAMES), place: '', text };
  const place = stack[0]?.place ?? shortPlace(/([^\s']+:\d+):\d+:?(?: runtime error|$)/m.exec(text)?.[1] ?? '');
  return { verdict, frames: names.slice(0, TOP_FRAMES), place, callPlace: stack[1]?.place, text };
}

/** For example, `AddressSanitizer: heap-buffer-overflow in copy_name (msc.c:12)`. */
export function describeAlarm({ verdict, frames: [name], place }: Alarm): string {
  if (name && place && name !== place) return `${verdict} in ${name} (${place})`;
  return name || place ? `${verdict} in ${name ?? place}` : verdict;
}
