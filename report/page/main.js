// Reads the embedded data and shows the page that it names.
/* global html, button, counted, chartView, resultView, livePage */

function themeSwitch() {
  const [root, system] = [document.documentElement, matchMedia("(prefers-color-scheme: dark)")];
  const isDark = () => (root.dataset.theme ? root.dataset.theme === "dark" : system.matches);
  const label = () => (node.textContent = isDark() ? "Light theme" : "Dark theme");
  const node = button("", () => {
    root.dataset.theme = isDark() ? "light" : "dark";
    label();
  });
  system.addEventListener("change", label);
  label();
  return node;
}

function showPage() {
  /** @type {PageData} */
  const data = JSON.parse(document.getElementById("data")?.textContent ?? "");
  const masthead = html(
    "div",
    {},
    html("span", { class: "brand" }, html("b", {}, "fedmon"), data.page !== "live" && ` ${data.page}`),
  );
  const main = html("main");
  document.body.append(html("header", { class: `masthead ${data.page}` }, masthead, themeSwitch()), main);
  // Views are filled once they are in the document, where they can measure their width.
  if (data.page === "live") {
    main.append(livePage(masthead));
  } else if (data.page === "report") {
    const view = resultView();
    main.append(view.node);
    view.update({ result: data.result, running: false });
  } else {
    const [view, { stamps }] = [chartView(data.superdense ?? true), data.chart];
    const [first, last] = [stamps[0], stamps[stamps.length - 1]];
    const extent =
      first && `${counted(Number(last[0]) - Number(first[0]) + 1, "step")}, from time ${first[2]} to ${last[2]}`;
    const head = html(
      "header",
      { class: "headline" },
      html("h1", {}, data.title),
      html("p", { class: "faint" }, extent),
    );
    main.append(head, html("div", { class: "panel padded" }, view.node));
    view.update({ chart: data.chart });
  }
}

showPage();
