// The benchmark driver for Node. docs/benchmarks.md has the protocol.
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";

const [task, flags, ...files] = process.argv.slice(2);
const encoding = flags.includes("u") ? "utf8" : "latin1";
const [pattern, text] = files.map((name) => readFileSync(name, encoding));
const lines = text.split("\n").slice(0, -1);
let regex;

function countLines() {
  let count = 0;
  regex.lastIndex = 0;
  while (regex.lastIndex < text.length && regex.test(text)) {
    count++;
    regex.lastIndex = text.indexOf("\n", regex.lastIndex) + 1 || text.length;
  }
  return count;
}

function scan(pieces) {
  let answer = 0;
  for (const piece of pieces) {
    regex.lastIndex = 0;
    if (task === "lines") {
      if (regex.test(piece)) answer++;
    } else if (task === "matches") {
      while (regex.test(piece)) answer++;
    } else {
      for (let found; (found = regex.exec(piece)); ) {
        for (let group = 1; group < found.length; group++) answer += found[group].length;
      }
    }
  }
  return answer;
}

console.log("ready", process.versions.node);
for await (const request of createInterface({ input: process.stdin })) {
  const [way, times] = request.split(" ");
  let answer = 0;
  const start = performance.now();
  try {
    for (let left = Number(times); left > 0; left--) {
      if (way === "compile") regex = new RegExp(pattern.slice(0, -1), "g" + flags.replace(/[^imu]/g, ""));
      else if (way === "whole" && task === "lines") answer = countLines();
      else answer = scan(way === "whole" ? [text] : lines);
    }
    console.log(`done ${answer} ${(performance.now() - start) / 1000}`);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    console.log("refused", error.message);
  }
}
