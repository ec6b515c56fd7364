#!/usr/bin/env node
import fs = require('node:fs');
import path = require('node:path');
import url = require('node:url');
import vm = require('node:vm');

// The build copies this file beside each bundled program as its `main.js`. It runs the bundle from the bytecode that the
// build saved, which spares a fifth of a short command's time. Another version of Node ignores that bytecode and
// compiles the bundle as usual.

const bundle = path.join(__dirname, 'bundle.js');
const script = new vm.Script(fs.readFileSync(bundle, 'utf8'), {
  filename: bundle,
  cachedData: fs.readFileSync(path.join(__dirname, 'bundle.bytecode')),
});
script.runInThisContext()(require, url.pathToFileURL(bundle).href);
