import { z } from "zod";
import { Generation, Host, Id, PortNumber } from "./scalars.ts";

export const Member = z
  .strictObject({
    id: z.int().min(1).describe("Never used again within its cluster."),
    zone_id: Id,
    address: Host,
    port: PortNumber,
    stage: z
      .enum(["founder", "joining", "joined"])
      .describe("A joining member's zone does not start until the cluster has been seen to list it."),
  })
  .meta({ id: "Member" });
export type Member = z.infer<typeof Member>;

/** Who should be in a quorum service's cluster. */
export const Membership = z
  .strictObject({
    cluster_id: Id,
    generation: Generation,
    next_member: z.int().min(1),
    coordinator_id: Id.describe("The zone beside which the list, add and remove commands run."),
    members: z.array(Member),
    departing: z.array(Member).describe("Members whose removal has not been seen yet."),
    former: z
      .array(Member)
      .optional()
      .describe(
        "The last few to leave, founders apart. A coordinator that was cut off may yet add one, and it is then removed.",
      ),
  })
  .meta({ id: "Membership" });
export type Membership = z.infer<typeof Membership>;

export function majorityOf(size: number): number {
  return Math.floor(size / 2) + 1;
}

export function mayStart(membership: Membership, zoneId: string): boolean {
  return membership.members.some((member) => member.zone_id === zoneId && member.stage !== "joining");
}

/** Everyone whom the cluster might list. Members come first, since one may have a former one's endpoint. */
export function everyoneIn({ members, departing, former = [] }: Membership): Member[] {
  return [...members, ...departing, ...former];
}

/**
 * The one command that brings the listed members nearer to the membership. Only a joining member is
 * ever added. A coordinator that has been cut off may still add that one after it has left, hence `former`.
 */
export function nextChange(
  membership: Membership,
  listed: readonly number[],
): { action: "add" | "remove"; member: Member } | undefined {
  const departing = [...membership.departing, ...(membership.former ?? [])].find(({ id }) =>
    listed.includes(id),
  );
  if (departing) return { action: "remove", member: departing };
  const joining = membership.members.find(({ id, stage }) => stage === "joining" && !listed.includes(id));
  return joining && { action: "add", member: joining };
}
