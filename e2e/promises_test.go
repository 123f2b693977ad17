package e2e

// These tests show what docs/operations.md promises. They are in this package unless another is named.
//
//   - Each event counts once, no snapshot is torn, and each is announced once: TestKills, TestACluster,
//     TestALoopOfPlainPublishesLosesNothing, and TestEachCallFailsInTurn in internal/daemon.
//   - The same for sources and encoders: TestASourceNamesWhatItHasLost,
//     TestKillsDuringEncodingLoseAndRepeatNothing, TestANewLeaderGoesOnEncoding.
//   - No space blocks another: TestALongSolveStarvesNoOtherSpace, and
//     TestASpaceThatIsStuckHoldsUpNoOtherAndNoReader in internal/daemon.
//   - NATS may be away: TestAnOutsideServerComesLateAndGoesAway.
//   - No stall is silent: TestADaemonThatCannotReadTheLogSaysWhyAndRecovers.
//   - A bug costs one message: TestAMessageThatPanicsIsRefusedWhole in internal/daemon.
//   - A loss is noticed: TestABrokenLogStopsTheDaemonAndNamesTheWayOut, TestADamagedSegmentIsNamedAndRebuilt,
//     TestKillsWhileSegmentsAreWrittenAndMerged, TestALostEndStopsEveryStartUntilItIsAccepted in stream, and
//     TestATruncatedOrMissingFileIsRefusedWithTheRemedy in store.
//   - Tokens have their rights and no more: TestNATSTokensHaveTheirRightsAndNoMore,
//     TestEveryDoorAgainstEveryKindOfToken, TestATokenForSomeSpacesLearnsOfNoOtherAndHearsNoOnesReplies,
//     TestTextsWaitForAnEncoderAndItsKeyStaysSecret.
//   - A full disk takes deletions: TestADiskFullOfLiveDataTakesADropAndResumes,
//     TestALogThatFilledWhileNoDaemonRanIsFreed.
//   - Backups are whole: TestABackupComesBackOnAnEmptyMachine, TestABackupUnderLoadIsOfOneMoment.
//   - What a release stored opens: TestStoresOfEarlierReleasesOpen, TestAReleasesLogIsApplied.
//
// Two of them have a long form. The second also holds each takeover to the time in docs/several-machines.md:
//
//	go test ./e2e -run 'TestKills$' -kills 500 -timeout 1h -v
//	go test ./e2e -run 'TestACluster$' -rounds 8 -timeout 20m -v
