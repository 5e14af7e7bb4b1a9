// One node: what it waits for, down to the root cause and its fix, and its history and log.

import { $, draw, element, get, prose, say } from "./dom.js";
import { clock, duration, spansOf } from "./timeline.js";

let logged = "";

function chainOf(report, start) {
  const chain = [start];
  for (;;) {
    const next = report.nodes.filter((node) => chain.at(-1).waits_for.includes(node.name) && !chain.includes(node));
    if (next.length === 0) return chain;
    chain.push(next.find((node) => node.state === "failed") ?? next[0]);
  }
}

function linkTo(name, key) {
  const link = Object.assign(element("a", "", name), { href: `#${encodeURIComponent(name)}` });
  link.dataset.key = key;
  return link;
}

export function drawDetail(report, picked) {
  const named = report?.nodes.filter((node) => node.name === picked) ?? [];
  const node = named.find((each) => each.expected) ?? named[0];
  $("detail").hidden = !node;
  if (!node) return;
  const chain = chainOf(report, node);
  const cause = chain.at(-1);
  const others = new Set(report.nodes.map((each) => each.name).filter((name) => name !== node.name));
  const linked = (text, key) => text.split(/([A-Za-z0-9](?:[\w.-]*\w)?)/).map((word) => (others.has(word) ? linkTo(word, `${key} ${word}`) : word));
  const links = chain.map((link) => [link.name, link.state, link.reason ?? link.state]);
  const history = spansOf(node, Date.parse(report.time)).map(({ state, from, until }) => [state, clock(from), duration(until - from)]);
  say("detail-name", node.name);
  say("detail-facts", [node.role, node.address, node.agent_version && `agent ${node.agent_version}`].filter(Boolean).join(" · "));
  draw($("chain"), links, () => links.map(([name, state, reason]) =>
    element("li", state, element("b", "", ...linked(name, "node")), ": ", ...prose(reason, (text) => linked(text, name)))));
  draw($("tail"), cause.log_tail, () => [cause.log_tail.join("\n")]);
  $("tail").hidden = cause.log_tail.length === 0;
  say("fix", cause.fix ? `Fix: ${cause.fix}` : "");
  draw($("history"), history, () => history.map(([state, at, length]) =>
    element("li", "", element("span", `pill ${state}`, state), element("span", "quiet", at), element("span", "", length))));
}

export function openLog(name) {
  logged = name;
  say("log-note", "");
  draw($("log"), null, () => ["…"]);
  loadLog();
}

// What was last read stays when the node, or this page's server, no longer answers.
export async function loadLog() {
  const name = logged;
  if (!name) return;
  const { lines, cut, error } = await get(`logs/${encodeURIComponent(name)}`).catch((failure) => ({ error: failure.message }));
  if (name !== logged) return;
  say("log-note", error ?? (cut ? `${cut} earlier lines are left out. For all of them: \`muster logs ${name}\`` : ""));
  if (error) return;
  const log = $("log");
  const atEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 8;
  draw(log, lines, () => (lines.length === 0 ? ["No step has printed anything."]
    : lines.flatMap(({ step, text }) => [element("span", "quiet", step ? `${step} | ` : ""), `${text}\n`])));
  if (atEnd) log.scrollTop = log.scrollHeight;
}
