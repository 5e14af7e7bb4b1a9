// A time scale on which a quiet week takes no more room than a slow step, so that the order of events stays visible.

const LONGEST_GAP_MILLIS = 30_000;

export function spansOf(node, now) {
  return node.history.map((entry, index) => ({
    state: entry.state,
    from: Date.parse(entry.at),
    until: index + 1 < node.history.length ? Date.parse(node.history[index + 1].at) : now,
  }));
}

export function scaleOf(nodes) {
  const times = [...new Set(nodes.flatMap((node) => node.history.map((entry) => Date.parse(entry.at))))].sort((a, b) => a - b);
  const places = new Map();
  let length = 0;
  times.forEach((time, index) => {
    length += index === 0 ? 0 : Math.min(time - times[index - 1], LONGEST_GAP_MILLIS);
    places.set(time, length);
  });
  // The last tenth is the time since the latest event.
  return { first: times[0], percent: (time) => (places.has(time) ? (90 * places.get(time)) / (length || 1) : 100) };
}

export function duration(millis) {
  const seconds = Math.max(0, millis) / 1000;
  if (seconds < 60) return `${seconds.toFixed(seconds < 10 ? 1 : 0)}s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m`;
  return seconds < 86400 ? `${Math.floor(seconds / 3600)}h` : `${Math.floor(seconds / 86400)}d`;
}

export function clock(time) {
  const date = new Date(time);
  return date.toDateString() === new Date().toDateString() ? date.toLocaleTimeString() : date.toLocaleString();
}
