// Puts the page together and starts it. The folders hold:
//   views/     one module for each page, and the parts that only it uses
//   frame/     what stays around every page
//   controls/  what changes something: a limit, a control, a status, funds or an alert
//   charts/, widgets/  what pages are made of
//   data/      calls to the service
//   browser/   drawing, and the address
//   text/      figures and codes as words

import { h, render } from "./browser/dom.js";
import { drawWith } from "./browser/screen.js";
import { connection, live, startPolling } from "./data/live.js";
import { feed, loadNotices } from "./frame/feed.js";
import { banners, windowTitle } from "./frame/health.js";
import { signIn } from "./frame/sign-in.js";
import { topBar } from "./frame/top-bar.js";
import { drawPage, loadPage } from "./views/index.js";

const root = document.getElementById("app");

function draw() {
  const left = document.querySelector("main");
  document.title = windowTitle();
  if (connection() === "signed-out") {
    document.getElementById("dialog").close();
    render(root, signIn());
    return;
  }
  const isOutdated = live.updatedAt && connection() !== "live";
  const look = { class: isOutdated && "outdated", "data-view": live.page?.route.view };
  render(root, topBar(), banners(), h("div.workspace", look, drawPage(), feed()));
  // The link that was followed is gone, so the keyboard carries on from the new page's top.
  if (left && !left.isConnected && document.activeElement === document.body) {
    document.querySelector("main").focus();
  }
}

drawWith(draw);
startPolling(loadPage, loadNotices);
