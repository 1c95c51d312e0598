// Copyright (c) 2026 The cds.access contributors
// SPDX-License-Identifier: GPL-3.0-or-later

"use strict";
// Each page's own script follows this one.
const byId = id => document.getElementById(id);

// Names come from the service, so they only ever become text nodes.
function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), {className});
  made.append(...children);
  return made;
}
