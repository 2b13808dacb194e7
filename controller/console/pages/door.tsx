import { FAILURES, type Failure } from "../../../schema/failure.ts";
import type { Page } from "../frame.tsx";
import { Banner, Prose } from "../parts.tsx";

export function signInPage(next: string, problem?: string): Page {
  const body = (
    <form method="post" action="/sign-in" class="panel sign-in">
      <h1>Sign in</h1>
      {problem && (
        <p class="alert" role="alert">
          {problem}
        </p>
      )}
      <input type="hidden" name="next" value={next} />
      <label for="token">Token</label>
      <input id="token" name="token" type="password" autocomplete="current-password" required />
      <button type="submit">Sign in</button>
      <p class="faint">
        <Prose text="Use the controller's admin token, or one from `planner token create NAME`." />
      </p>
    </form>
  );
  return { title: "Sign in", body };
}

export function failurePage({ code, message }: Failure, requestId: string): Page {
  const { status } = FAILURES[code];
  const title = status === 404 ? "Not found" : status >= 500 ? "Something went wrong" : "That was refused";
  const body = (
    <>
      <Banner mood="bad" title={title} detail={<Prose text={message.slice(0, 2000)} />}>
        <a class="button quiet" href="/">
          Back to the fleet
        </a>
      </Banner>
      <p class="faint">
        {`${status} ${code} · request `}
        <code>{requestId}</code>
      </p>
    </>
  );
  return { title, body };
}
