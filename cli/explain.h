/* `stowage explain`: says why the replicas of one workload are where the plan has them. */
#pragma once

int explain_main(int argc, char **argv);
