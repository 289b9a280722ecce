namespace Knn
{
    /// <summary>
    /// Names an engine where a class cannot go, as in a Burst job. It owns nothing, and is safe to use after the engine
    /// is disposed.
    /// </summary>
    public struct KnnHandle
    {
        readonly ulong number;

        internal KnnHandle(ulong number)
        {
            this.number = number;
        }

        /// <summary>As <see cref="KnnEngine.Work"/>, but it gives a status and never throws.</summary>
        public KnnStatus Work() => (KnnStatus)Native.knn_work(number);
    }
}
