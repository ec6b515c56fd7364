#!/usr/bin/env node
import fs = require('node:fs');
import path = require('node:path');
import url = require('node:url');
import vm = require('node:vm');

// The build copies this file beside each bundled program as its `main.js`. It runs the bundle from the bytecode that the
// build saved, which spares a fifth of a short command's time. The bytecode's file is named after the Node that made it,
// since V8 itself does not tell apart two releases of Node that share its version. Any other Node compiles the bundle.

const bundle = path.join(__dirname, 'bundle.js');
const bytecode = path.join(__dirname, `bundle-${process.version}-${process.platform}-${process.arch}.bytecode`);
const script = new vm.Script(fs.readFileSync(bundle, 'utf8'), {
  filename: bundle,
  cachedData: fs.existsSync(bytecode) ? fs.readFileSync(bytecode) : undefined,
});
script.runInThisContext()(require, url.pathToFileURL(bundle).href);
