import type { ComponentChildren, VNode } from "preact";
import { render } from "preact-render-to-string";
import { ServiceNames } from "./hues.ts";
import type { Visit } from "./visit.ts";

export interface Page {
  readonly title: string;
  readonly body: ComponentChildren;
  /** The entry of the navigation that it belongs under. */
  readonly section?: keyof typeof SECTIONS;
  /** Whether it fetches itself again every few seconds. */
  readonly isLive?: boolean;
}

const SECTIONS = { Fleet: "/", Review: "/review", History: "/history", "What if": "/what-if" } as const;

export function renderPage(
  { title, body, section, isLive }: Page,
  visit?: Visit,
  services: readonly string[] = [],
): string {
  const document = (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{`${title} · planner`}</title>
        <link rel="icon" href="/assets/icon.svg" />
        <link rel="stylesheet" href="/assets/console.css" />
        {isLive && <script type="module" src="/assets/live.js" />}
      </head>
      <body>
        <a class="skip" href="#main">
          Skip to the content
        </a>
        <header>
          <a class="brand" href="/">
            planner
          </a>
          {visit && <Navigation visit={visit} section={section} />}
        </header>
        <p id="offline" role="status" />
        <main id="main">
          <ServiceNames.Provider value={services}>{body}</ServiceNames.Provider>
        </main>
      </body>
    </html>
  );
  return `<!doctype html>${render(document)}`;
}

function Navigation({ visit, section }: { visit: Visit; section: Page["section"] }): VNode {
  return (
    <>
      <nav aria-label="Sections">
        {Object.entries(SECTIONS).map(([name, href]) => (
          <a key={name} href={href} aria-current={name === section ? "page" : undefined}>
            {name}
          </a>
        ))}
      </nav>
      <form method="post" action="/sign-out" class="account">
        <input type="hidden" name="form_key" value={visit.formKey} />
        <span>{`${visit.caller.name}${visit.mayChange ? "" : " (viewer)"}`}</span>
        <button type="submit" class="quiet">
          Sign out
        </button>
      </form>
    </>
  );
}
