// Builds the page from the JSON elements behind it. Data only ever becomes text nodes, never markup.
const byId = (id) => document.getElementById(id);
const seconds = (time) => (time / 1e9).toFixed(6);
const milliseconds = (time) => `${(time / 1e6).toFixed(3)} ms`;
const number = (count) => count.toLocaleString("en");
const RESULTS = { passed: ["PASS", "good"], failed: ["FAIL", "bad"], skipped: ["SKIP", "doubt"],
  interrupted: ["STOPPED", "doubt"], bad_input: ["ERROR", "bad"], broken_surroundings: ["ERROR", "bad"] };
const TONES = new Map(Object.entries({ operational: "good", active: "good", preop: "doubt", booting: "faint",
  stopped: "doubt", passive: "doubt", off: "bad", bus_off: "bad" }));
const toneOf = (state) => TONES.get(state);
const MOST_RUNS_LISTED = 1000;

function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children.filter((child) => child !== undefined && child !== false && child !== null));
  return element;
}

// Every word must occur, and none that has a minus in front.
function matcher(query) {
  const words = query.toLowerCase().split(/\s+/).filter((word) => word && word !== "-");
  return (text) => words.every((word) => (word[0] === "-" ? !text.includes(word.slice(1)) : text.includes(word)));
}

// How many of `count` ascending times are at or before `time`.
function countUpTo(count, timeOf, time) {
  let low = 0;
  for (let high = count; low < high;) {
    const middle = (low + high) >>> 1;
    if (timeOf(middle) <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

const badge = (text, tone) => make("span", `badge ${tone}`, text);
const tableRow = (tag, cells) => make("tr", "", ...cells.map((cell) => make(tag, "", cell)));
const nameOf = (verdict) => verdict.name + (verdict.variant ? ` [${verdict.variant}]` : "");

function table(title, heads, rows) {
  return rows.length > 0 && make("div", "", title && make("h3", "", title),
    make("table", "", tableRow("th", heads), ...rows.map((row) => tableRow("td", row))));
}

function lines(title, texts, isOpen) {
  if (texts.length === 0) return false;
  const details = make("details", "", make("summary", "", title), make("pre", "", texts.join("\n")));
  details.open = isOpen;
  return details;
}

function verdictCard(verdict, run) {
  return make("div", "",
    make("h1", "", badge(...RESULTS[verdict.result]), nameOf(verdict)),
    make("p", "faint", [verdict.file, `${seconds(verdict.t)} s simulated`, `${number(verdict.frames)} frames`,
      `${number(verdict.error_frames)} error frames`, `bus load ${(100 * verdict.bus_load).toFixed(1)} %` +
      (run ? ` of ${run.bit_rate / 1000} kbit/s` : ""), `seed ${verdict.seed}`].join("  ·  ")),
    verdict.message && make("p", "message", verdict.message),
    verdict.where && make("p", "faint", verdict.where),
    run?.step && lines(`It ended in step ${run.step.number}`, [run.step.json], true),
    lines("Hints", verdict.hints, true),
    lines("What came before", verdict.history, false),
    lines("Steps that passed", verdict.steps.map((step) => `${seconds(step.t).padStart(11)}s  ${step.text}`), false),
    lines("The master's last output", verdict.master_output, true),
    lines("Warnings and notes", [...verdict.warnings, ...verdict.notes], true),
    lines("To repeat this run", verdict.repeat ? [verdict.repeat] : [], true),
    !run && make("p", "faint", "This run has no recording here. For its timeline and frames, run it alone."));
}

function moduleCard(module) {
  const labelled = (name, ...content) => make("div", "", make("span", "faint", name), ...content);
  return make("div", module.removed ? "module removed" : "module",
    make("b", "", `${module.slot}  ${module.model} ${module.name}${module.removed ? " (removed)" : ""}`),
    ...module.lamps.map(([name, levels]) =>
      labelled(name, ...Array.from(levels, (level) => make("i", level === "1" ? "lamp lit" : "lamp")))),
    ...module.values.map(([name, value]) => labelled(name, value)));
}

function rackCard(rack) {
  return make("div", "rack",
    make("b", "", rack.name), ` node ${rack.node} \u2002`,
    badge(rack.state, toneOf(rack.state) === "faint" ? "doubt" : toneOf(rack.state)),
    badge(`CAN ${rack.can_state}`, toneOf(rack.can_state)),
    make("span", "faint", rack.leds.map((led) => led.join(" ")).join("  ·  ")),
    make("div", "modules", ...rack.modules.map(moduleCard)));
}

function conductCard(verdict) {
  return make("div", "", make("h2", "", "The master's mistakes"),
    table("", ["First at (s)", "Node", "Rule", "What happened", "Times"], verdict.mistakes.map((mistake) =>
      [seconds(mistake.t), mistake.node, mistake.rule, mistake.text, mistake.count])) ||
      make("p", "faint", "None was found."),
    table("Its cycles", ["Identifier", "Frames", "Mean", "Shortest", "Longest"], verdict.cycles.map((cycle) =>
      [cycle.id, cycle.count, ...[cycle.mean, cycle.min, cycle.max].map(milliseconds)])),
    table("Its reactions", ["Time (s)", "To", "With", "After"], verdict.reactions.map((reaction) =>
      [seconds(reaction.t), reaction.to, reaction.frame ?? "no reaction",
        reaction.frame ? milliseconds(reaction.after) : ""])));
}

// Runs that did not pass come first.
function listRuns(runs, choose) {
  const matches = matcher(byId("run-filter").value);
  const wanted = runs.filter(({ verdict }) =>
    matches(`${verdict.result} ${nameOf(verdict)} ${verdict.file} ${verdict.message}`.toLowerCase()));
  byId("run-count").textContent = wanted.length > MOST_RUNS_LISTED
    ? `the first ${number(MOST_RUNS_LISTED)} of ${number(wanted.length)} runs` : "Click a run to see it below.";
  byId("runs").replaceChildren(tableRow("th", ["Run", "Result", "Scenario", "Simulated (s)", "Mistakes", "Why"]),
    ...wanted.slice(0, MOST_RUNS_LISTED).map((run) => {
      const { verdict } = run;
      const row = tableRow("td", [run.number, badge(...RESULTS[verdict.result]), nameOf(verdict),
        seconds(verdict.t), verdict.mistakes.length, verdict.message]);
      row.tabIndex = 0;
      row.onclick = () => choose(run);
      row.onkeydown = (event) => event.key === "Enter" && choose(run);
      return (run.row = row);
    }));
}

addEventListener("DOMContentLoaded", () => {
  const runs = Array.from(document.querySelectorAll("script.verdict"), (element, index) => ({
    number: index + 1,
    verdict: JSON.parse(element.textContent),
    recording: element.nextElementSibling?.className === "recording" ? element.nextElementSibling : undefined,
  })).sort((one, other) => one.verdict.ok - other.verdict.ok);
  if (runs.length === 0) return byId("verdict").append("No run has ended.");
  const timeline = new Timeline((time) => frames.goTo(time));
  const frames = new FrameTable((time) => timeline.point(time));

  function choose({ verdict, recording, row }) {
    const run = recording && JSON.parse(recording.textContent);
    document.querySelector("tr.chosen")?.classList.remove("chosen");
    row?.classList.add("chosen");
    document.title = `${RESULTS[verdict.result][0]} ${nameOf(verdict)} - canisle`;
    byId("verdict").className = RESULTS[verdict.result][1];
    byId("verdict").replaceChildren(verdictCard(verdict, run));
    byId("conduct").replaceChildren(conductCard(verdict));
    for (const section of document.querySelectorAll(".recorded")) section.hidden = !run;
    if (!run) return;
    byId("racks").replaceChildren(...run.racks.map(rackCard));
    timeline.show(run, verdict);
    frames.show(run, verdict);
  }

  if (runs.length > 1) {
    const failed = runs.filter((run) => !run.verdict.ok).length;
    const skipped = runs.filter((run) => run.verdict.result === "skipped").length;
    byId("campaign").hidden = false;
    byId("tally").append(badge(...RESULTS[failed ? "failed" : "passed"]),
      `${number(runs.length - failed - skipped)} passed, ${number(failed)} failed`,
      skipped ? `, ${number(skipped)} skipped` : "");
    byId("run-filter").oninput = () => listRuns(runs, choose);
    listRuns(runs, choose);
  }
  choose(runs[0]);
});
