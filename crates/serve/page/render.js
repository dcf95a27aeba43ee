
// From the service's answers to elements. All text goes in as text, and never as markup.

// A browser is slow with more rows than this, so the rest are folded.
const MOST_ROWS = 5000;
// The lines of text that stay in view above a frame, and below one.
const LINES_ABOVE = 6;
const LINES_BELOW = 2;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function parseJson(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

const list = (value) => (Array.isArray(value) ? value.filter((item) => item !== null) : []);

function sourceLink(frame) {
  if (!/^https?:\/\//i.test(frame.source_url ?? "")) return "";
  const link = element("a", "", "open");
  link.href = frame.source_url;
  link.target = "_blank";
  link.rel = "noopener noreferrer";
  link.ariaLabel = `Open ${frame.path}`;
  return link;
}

function sourceView(frame) {
  if (!frame.context) return "";
  const marked = frame.candidates ?? [frame.line];
  const rows = frame.context.lines.map((text, index) => {
    const number = frame.context.first_line + index;
    return element("div", marked.includes(number) ? "marked" : "", `${String(number).padStart(5)}  ${text}`);
  });
  return element("details", "", element("summary", "", "source"), element("div", "source", ...rows));
}

function locationOf(frame) {
  if (frame.status === "resolved") return `${frame.path}:line ${frame.line}`;
  const lines = frame.candidates;
  const listed = frame.evidence === "method" && lines.length > 1 ? `${lines[0]}-${lines.at(-1)}` : lines.join(", ");
  return `${frame.path}:${lines.length > 1 ? "lines" : "line"} ${listed} (inferred)`;
}

// `line` is the frame's own line of the log, if it has one to itself.
function frameRow(frame, line) {
  const name = frame.printed ?? frame.function ?? `${frame.module} ${frame.token}`;
  if (frame.status !== "resolved" && frame.status !== "inferred") {
    // Advice that names the command's flags is no help here.
    const why = String(frame.reason).replace(/; [^;]*--[a-z][^;]*$/, "");
    return element("div", "frame unresolved", line ?? `   at ${name}`, element("div", "why", `No line: ${why}`));
  }
  const start = line?.lastIndexOf(frame.path) ?? -1;
  const [before, location] = start >= 0 ? [line.slice(0, start), line.slice(start)] : [`   at ${name} in `, locationOf(frame)];
  const parts = [before, element("span", "location", location), sourceLink(frame), sourceView(frame)];
  return element("div", `frame ${frame.status}`, ...parts);
}

// An event's frame, in the shape that `json` gives a log's.
function frameOfEvent(frame) {
  const before = list(frame.pre_context);
  const lines = [...before, frame.context_line, ...list(frame.post_context)];
  const isQualified = !frame.module || String(frame.function).startsWith(frame.module);
  return {
    status: frame.lineno ? "resolved" : "unresolved",
    reason: frame.status_reason ?? "it is no .NET frame",
    printed: (isQualified ? "" : `${frame.module}.`) + (frame.function ?? `method ${frame.function_id}`),
    path: frame.abs_path ?? frame.filename,
    line: frame.lineno,
    source_url: frame.source_link,
    context: typeof frame.context_line === "string" && { first_line: frame.lineno - before.length, lines },
  };
}

function itemsOfEvent(event) {
  const values = (name) => list(Array.isArray(event[name]) ? event[name] : event[name]?.values);
  const stacks = [
    ...values("exception").reverse().map((it) => [[it.type, it.value].filter(Boolean).join(": "), it]),
    ...values("threads").map((it) => [`Thread ${it.id ?? ""} ${it.name ?? ""}`, it]).filter(([, it]) => it.stacktrace),
    ...(event.stacktrace ? [["Stack trace", event]] : []),
  ];
  return stacks.flatMap(([text, owner]) => [
    { text },
    ...list(owner.stacktrace?.frames).reverse().map((frame) => ({ frame: frameOfEvent(frame) })),
  ]);
}

function eventIn(text) {
  const parsed = text.includes('"debug_meta"') && parseJson(text.slice(text.indexOf("{"), text.lastIndexOf("}") + 1));
  return parsed?.debug_meta ? parsed : null;
}

// Each item is a line of text, a frame, or a frame with its line.
function itemsOf(output, frameList) {
  const frames = frameList.split("\n").map(parseJson).filter((it) => it?.input_line);
  const event = frames.length === 0 && eventIn(output);
  if (event) return itemsOfEvent(event);
  const byLine = new Map();
  for (const frame of frames) {
    if (!byLine.has(frame.input_line)) byLine.set(frame.input_line, []);
    byLine.get(frame.input_line).push(frame);
  }
  return output.trimEnd().split(/\r?\n/).flatMap((raw, index) => {
    const text = raw.replace(/\x1b\[[0-9;]*m/g, "");
    const own = byLine.get(index + 1) ?? [];
    const event = own.length === 0 && eventIn(text);
    if (event) return itemsOfEvent(event);
    const [only] = own;
    if (own.length === 1 && (!only.path || text.includes(only.path))) return [{ text, frame: only }];
    return [{ text }, ...own.map((frame) => ({ frame }))];
  });
}

function summaryOf(items, infers) {
  const frames = items.flatMap((item) => item.frame ?? []);
  if (frames.length === 0) {
    return infers
      ? "No .NET frame was found. Frames that already have a line, and native frames, are left as they are."
      : "No frame was found. If the trace has no IL offsets, turn on inference.";
  }
  const count = (status) => frames.filter((frame) => frame.status === status).length;
  let summary = `Resolved ${count("resolved")} of ${frames.length} frames.`;
  if (count("inferred") > 0) summary += ` Inferred ${count("inferred")}, which are right only if this is the build that ran.`;
  const releases = [...new Set(frames.flatMap((frame) => frame.releases ?? []))];
  if (releases.length > 0) summary += ` Releases that fit: ${releases.slice(0, 10).join(", ")}${releases.length > 10 ? " and more" : ""}.`;
  return summary;
}

function rowOf({ text, frame }) {
  return frame ? frameRow(frame, text) : element("div", "text", text);
}

// A button that stands for these items until it is pressed.
function foldOf(items) {
  const frames = items.filter((item) => item.frame).length;
  const button = element("button", "fold", `Show ${items.length} more lines${frames > 0 ? `, with ${frames} frames` : ""}`);
  button.type = "button";
  button.addEventListener("click", () => {
    const rest = items.slice(MOST_ROWS);
    button.replaceWith(...items.slice(0, MOST_ROWS).map(rowOf), ...(rest.length > 0 ? [foldOf(rest)] : []));
  });
  return button;
}

// The indexes of the items that are in view at first: the frames and the text near them.
function indexesInView(items) {
  const hasFrames = items.some((item) => item.frame);
  const isNearFrame = (index) => items.slice(Math.max(index - LINES_BELOW, 0), index + LINES_ABOVE + 1).some((item) => item.frame);
  const indexes = [...items.keys()].filter((index) => !hasFrames || isNearFrame(index));
  // The crash is usually at the end of a log, so it is the middle that is folded.
  if (indexes.length > MOST_ROWS) indexes.splice(MOST_ROWS / 2, indexes.length - MOST_ROWS);
  return indexes;
}

function rowsOf(items) {
  const rows = [];
  let next = 0;
  for (const index of [...indexesInView(items), items.length]) {
    const skipped = items.slice(next, index);
    rows.push(...(skipped.length > LINES_ABOVE ? [foldOf(skipped)] : skipped.map(rowOf)));
    if (index < items.length) rows.push(rowOf(items[index]));
    next = index + 1;
  }
  return rows;
}
