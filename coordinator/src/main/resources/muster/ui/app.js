import { drawDetail, loadLog, openLog } from "./detail.js";
import { $, draw, element, get, prose, say } from "./dom.js";
import { clock, scaleOf, spansOf } from "./timeline.js";

const UNCOUNTED = ["none", "unlisted", "wrong_key", "wrong_token", "version", "conflict", "revoked", "recovery_cut_off", "recovery_forced"];
const BY_URGENCY = ["failed", "absent", "leaving", "initializing", "joining", "configuring", "setup", "waiting", "ready", "left", "evicted"];
const SLOW_STATUS_MILLIS = 15_000;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;
const rows = new Map();
const waiting = new Map();
let report = null;
let picked = "";
// Why what is shown may no longer be true.
const doubts = { server: "", status: "" };

function drawRoles() {
  const roles = [...new Set(report.nodes.map((node) => node.role))].map((name) => {
    const nodes = report.nodes.filter((node) => node.role === name && node.expected);
    const counts = BY_URGENCY.map((state) => [state, nodes.filter((node) => node.state === state).length]);
    return { name, size: nodes.length, counts: counts.filter(([, count]) => count > 0).reverse() };
  });
  draw($("roles"), roles, () => roles.map(({ name, size, counts }) => {
    const parts = counts.map(([state, count]) => {
      const part = element("i", state);
      part.style.flexGrow = count;
      return part;
    });
    const filters = counts.map(([state, count]) => Object.assign(element("button", `pill ${state}`, `${count} ${state}`), {
      onclick() {
        $("search").value = $("search").value === `${name} ${state}` ? "" : `${name} ${state}`;
        drawNodes();
      },
    }));
    filters.forEach((filter, index) => Object.assign(filter.dataset, { key: `${name} ${counts[index][0]}` }));
    const title = element("div", "title", element("b", "", name), element("span", "quiet", `${size} node${size === 1 ? "" : "s"}`));
    return element("div", "role", title, element("div", "bar", ...parts), ...filters);
  }));
}

function drawRow(node, scale) {
  const key = node.expected ? node.name : `${node.name} ${node.since}`;
  if (!rows.has(key)) rows.set(key, Object.assign(element("button", "row"), { onclick: () => pick(node.name) }));
  const row = rows.get(key);
  const spans = spansOf(node, Infinity).map(({ state, from, until }) => [state, scale.percent(from).toFixed(1), scale.percent(until).toFixed(1)]);
  row.dataset.node = node.name;
  row.setAttribute("aria-current", node.name === picked);
  draw(row, [node.role, node.state, node.reason, spans], () => [
    element("span", "", element("b", "", node.name), " ", element("small", "", node.role)),
    element("span", `pill ${node.state}`, node.state),
    element("span", "", ...prose(node.reason ?? "")),
    element("span", "timeline", ...spans.map(([state, from, until]) => {
      const span = Object.assign(element("i", state), { title: state });
      Object.assign(span.style, { left: `${from}%`, width: `${until - from}%` });
      return span;
    })),
  ]);
  return row;
}

function drawNodes() {
  if (!report) return;
  const words = $("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const scale = scaleOf(report.nodes);
  // A word that is a state means that state, though many reasons hold "ready" or "waiting" too.
  const matches = (node, word) => (BY_URGENCY.includes(word) ? node.state === word : [node.name, node.role, node.address, node.cause === "none" ? "" : node.cause, node.reason].join(" ").toLowerCase().includes(word));
  const shown = report.nodes
    .filter((node) => words.every((word) => matches(node, word)))
    .sort((a, b) => BY_URGENCY.indexOf(a.state) - BY_URGENCY.indexOf(b.state) || byName(a.role, b.role) || byName(a.name, b.name))
    .map((node) => drawRow(node, scale));
  const present = [...$("nodes").children];
  if (shown.length !== present.length || shown.some((row, index) => row !== present[index])) {
    const focused = document.activeElement;
    $("nodes").replaceChildren(...shown);
    focused.focus({ preventScroll: true });
  }
  $("empty").hidden = shown.length > 0;
  draw($("axis"), scale.first ?? 0, () => (scale.first ? [element("span", "", clock(scale.first)), element("span", "", "now")] : ["Timeline"]));
}

// On a narrow screen the details are not beside the list, so the view goes where the focus does.
function pick(name) {
  const closed = picked;
  picked = name;
  window.history.replaceState(null, "", `#${encodeURIComponent(name)}`);
  drawNodes();
  drawDetail(report, picked);
  openLog(name);
  if (name) {
    $("detail-name").focus({ preventScroll: true });
    $("detail").scrollTop = 0;
    $("detail-name").scrollIntoView({ block: "nearest" });
  } else if (closed) {
    ([...$("nodes").children].find((row) => row.dataset.node === closed) ?? $("search")).focus();
  }
}

function doubt(kind, why) {
  doubts[kind] = why;
  const reason = doubts.server || doubts.status;
  say("stale", reason && report ? `${reason}. This is how things stood at ${clock(report.time)}.` : reason);
  document.body.classList.toggle("stale", Boolean(reason));
  if (report) document.title = `${report.cluster} ${reason ? "was" : "is"} ${report.state} · Muster`;
}

// Asking the nodes may take a while, so this is what shows at once that nothing is being asked.
async function checkServer() {
  doubt("server", await get("alive", { signal: AbortSignal.timeout(3000) }).then(() => "", (error) => error.message));
}

async function loadStatus() {
  const slow = setTimeout(doubt, SLOW_STATUS_MILLIS, "status", "The cluster's status is slow to come");
  try {
    report = await get("status");
  } catch (error) {
    doubt("status", error.message);
    return;
  } finally {
    clearTimeout(slow);
  }
  doubt("status", "");
  // One that has yet to be evicted counts too.
  const expected = report.nodes.filter((node) => node.expected || !UNCOUNTED.includes(node.cause));
  const founder = report.initialized_by ? `, initialized by ${report.initialized_by}` : "";
  $("state").className = `pill ${report.state}`;
  say("cluster", report.cluster);
  say("state", report.state);
  say("headline", `${expected.filter((node) => node.state === "ready").length} of ${expected.length} ready${founder}`);
  say("updated", `updated ${clock(report.time)}`);
  const warnings = (report.warnings ?? []).slice(0, 10).map((warning) => `warning: ${[warning.nodes.slice(0, 5).join(", "), warning.text].filter(Boolean).join(": ")}`);
  const older = report.older_agents?.length ? [`older agents on ${report.older_agents.slice(0, 5).join(", ")}${report.older_agents.length > 5 ? " and more" : ""}; run \`muster upgrade\``] : [];
  const unfinished = report.operations.map(({ kind, node, resume }) => `unfinished: ${kind} ${node ?? ""}; to go on: \`${resume}\``);
  say("problems", [...report.problems, ...unfinished, ...warnings, ...older].join("\n"));
  drawRoles();
  drawNodes();
  drawDetail(report, picked);
}

// A tab that is out of sight still has its title, so it only asks less often.
async function repeat(load, millis) {
  await load();
  await new Promise((again) => {
    setTimeout(again, document.hidden ? 10 * millis : millis);
    waiting.set(load, again);
  });
  repeat(load, millis);
}

function followAddress() {
  pick(location.hash.slice(1));
}

document.addEventListener("keydown", (event) => {
  const focused = document.activeElement;
  const row = focused.closest(".row");
  if (event.key === "/" && focused !== $("search")) $("search").focus();
  else if (event.key === "ArrowDown" && !$("detail").contains(focused)) (row ? row.nextElementSibling : $("nodes").firstElementChild)?.focus();
  else if (event.key === "ArrowUp" && row) (row.previousElementSibling ?? $("search")).focus();
  else if (event.key === "Escape" && picked) pick("");
  else return;
  event.preventDefault();
});
$("search").oninput = drawNodes;
$("close").onclick = () => pick("");
window.onhashchange = followAddress;
document.onvisibilitychange = () => waiting.forEach((again) => again());
$("theme").onclick = () => localStorage.setItem("dark", document.documentElement.classList.toggle("dark"));
const dark = matchMedia("(prefers-color-scheme: dark)");
dark.onchange = () => document.documentElement.classList.toggle("dark", JSON.parse(localStorage.getItem("dark")) ?? dark.matches);
dark.onchange();
$("legend").append(...["absent", "setup", "waiting", "initializing", "joining", "configuring", "ready", "failed"].flatMap((state) => [element("span", state, state), " "]));
followAddress();
repeat(checkServer, 1000);
repeat(loadStatus, 1000);
repeat(loadLog, 2000);
