// Plays messages through the flow's function nodes and wires, and prints what reaches each other node.
// Standard input: [[node name, msg], ...], where each msg leaves that node. null lets all timers run out.
const fs = require("fs");
const vm = require("vm");

const nodes = new Map(JSON.parse(fs.readFileSync(process.argv[2], "utf8")).map((node) => [node.id, node]));
const tab = [...nodes.values()].find((node) => node.type === "tab");
const env = new Map(tab.env.map(({ name, value }) => [name, value]));
const flow = new Map(), timers = new Set(), reached = {};
let ids = 0; // counted, so that playing the same steps again gives the same commands
const note = (name, what) => (reached[name] ??= []).push(structuredClone(what));

function send(node, output) {
  [output].flat().forEach((msg, port) => msg && node.wires[port].forEach((id) => receive(nodes.get(id), msg)));
}

function receive(node, msg) {
  if (node.type !== "function") return note(node.name, msg);
  node.run ??= vm.runInNewContext(`(msg) => {${node.func}\n}`, {
    env,
    flow,
    context: new Map(),
    RED: { util: { generateId: () => ++ids } },
    node: {
      send: (output) => send(node, output),
      status() {},
      warn: (text) => note("log", text),
      error: (text) => note("log", text),
    },
    setTimeout: (then) => timers.add(then) && then,
    clearTimeout: (then) => timers.delete(then),
  });
  send(node, node.run(msg));
}

for (const step of JSON.parse(fs.readFileSync(0, "utf8"))) {
  if (step) send([...nodes.values()].find((node) => node.name === step[0]), step[1]);
  else timers.forEach((then) => then());
}
console.log(JSON.stringify(reached));
