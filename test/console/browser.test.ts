import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { chromium } from "playwright-core";
import { expect, onTestFinished, test } from "vitest";
import { ADMIN_TOKEN } from "../support/constants.ts";
import { idleService, Lab, webService } from "../support/lab.ts";
import { findProgram, needPrograms } from "../support/programs.ts";

const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core"), "utf8");
const MARKUP = `<img src=x onerror="document.title='run'"><b id="injected">`;

test("an operator signs in, reviews, sets the target, watches it converge, compares and reverts", {
  tags: ["long"],
}, async (context) => {
  needPrograms(context, "chromium");
  const lab = await Lab.withFleet(["a", "b"]);
  const quiet = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ];
  const browser = await chromium.launch({ executablePath: findProgram("chromium"), args: quiet });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ baseURL: lab.controller.url });
  page.setDefaultTimeout(60_000);
  const complaints = [];
  page.on(
    "console",
    (message) => /Content Security Policy/.test(message.text()) && complaints.push(message.text()),
  );
  page.on("pageerror", (error) => complaints.push(error.message));
  const click = (name, role = "button") => page.getByRole(role, { name, exact: true }).first().click();
  const heading = (name) => page.getByRole("heading", { level: 1, name, exact: true }).waitFor();

  let scheme = "light";
  /** Pages take turns at being light and wide, and dark and narrow. */
  const audit = async () => {
    scheme = scheme === "light" ? "dark" : "light";
    await page.emulateMedia({ colorScheme: scheme });
    await page.setViewportSize({ width: scheme === "dark" ? 375 : 1200, height: 800 });
    const { violations } = await page.evaluate(`${AXE}; axe.run({ preload: false })`);
    expect(
      violations
        .filter(({ impact }) => impact === "serious" || impact === "critical")
        .map(({ id, nodes }) => [page.url(), id, nodes[0].html]),
    ).toEqual([]);
    expect(
      await page.evaluate(
        "[document.documentElement.scrollWidth <= innerWidth, document.querySelector('#injected, img')]",
      ),
      page.url(),
    ).toEqual([true, null]);
  };

  await page.goto("/review");
  await audit();
  await page.getByLabel("Token").fill(ADMIN_TOKEN);
  await page.keyboard.press("Enter");
  await heading("Nothing to review");
  expect(await page.evaluate("document.cookie")).toBe("");

  const setPolicy = async (replicas) => {
    const loud = idleService(1, {
      command: ["sh", "-c", 'echo "$SAY"; exec sleep 600'],
      env: { SAY: MARKUP },
    });
    await lab.ok(
      `policy set ${lab.fleet({ web: webService(replicas, { spread: "rack" }), loud }, { sleds: { a: { labels: { rack: MARKUP } } } })}`,
    );
    await lab.ok("inventory collect");
  };
  await setPolicy(2);
  await page.getByLabel("Comment").fill(MARKUP);
  await click("Plan it");
  await heading("Generation 2 awaits review");
  await setPolicy(3);
  await page.reload();
  await heading("Generation 2 is stale");
  await page.getByLabel("Comment").fill(MARKUP);
  await click("Plan again");
  await heading("Generation 2 awaits review");
  await audit();
  expect(await page.getByRole("region", { name: "Diff" }).innerText()).toMatch(
    /env.SAY: "<img[\s\S]*\+ web .* 2 of 3 replicas/,
  );

  await lab.ok("target pause");
  await click("Set as target");
  await heading("Not converged yet");
  await audit();
  // From here the page is not loaded again: it has to update itself.
  await page.evaluate("window.sameDocument = true");
  await lab.ok("target resume");
  await heading("Converged");
  expect([
    await page.evaluate("window.sameDocument"),
    await page.getByRole("link", { name: "web ✓" }).count(),
  ]).toEqual([true, 3]);
  await audit();

  await click("loud ✓", "link");
  expect(await page.getByRole("region", { name: "Output" }).innerText()).toContain(MARKUP);
  await audit();
  await lab.apply({ web: webService(1) });
  for (const path of ["/sleds/a", "/services/web", "/what-if?what=b", "/nowhere", "/history"]) {
    await page.goto(path);
    await audit();
  }
  await page.getByRole("heading", { name: MARKUP }).waitFor();
  await page.getByLabel("From", { exact: true }).fill("2");
  await click("Compare");
  await heading("Compare");
  expect(await page.getByRole("region", { name: "Diff" }).innerText()).toContain("replicas: 3 → 1");
  await audit();

  await page.goto("/revert/2");
  await audit();
  await click("Revert");
  await page.getByRole("link", { name: "Review the next step" }).waitFor();
  expect((await lab.json("policy show")).fleet.services.web.replicas).toBe(3);
  await click("Sign out");
  await heading("Sign in");
  expect(complaints).toEqual([]);
});
