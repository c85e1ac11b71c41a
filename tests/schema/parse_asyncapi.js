// Prints what @asyncapi/parser makes of the document on standard input.
const { Parser } = require("../node/node_modules/@asyncapi/parser");

new Parser().parse(require("fs").readFileSync(0, "utf8")).then(({ document, diagnostics }) => {
  const WARNING = 1;
  console.log(JSON.stringify({
    problems: diagnostics.filter((d) => d.severity <= WARNING).map((d) => `${d.path.join(".")}: ${d.message}`),
    operations: document?.operations().all().map((o) => [o.action(), o.channels().all()[0].address()]),
  }));
});
